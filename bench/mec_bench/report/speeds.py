"""What `mec-gym speed` prints."""

from collections.abc import Mapping
from typing import Any

from mec_bench.formatting import number, setting
from mec_bench.report import terminal


def as_text(speeds: Mapping[str, Any]) -> str:
    def row(name: str, found: Mapping[str, Any], ratio: str, meaning: str) -> list[str]:
        return [name, f"{number(found['us']):>8}", f"{number(found[ratio])} {meaning}"]

    rate, batched, large = "x CartPole's rate", speeds["batched"], speeds["large"]
    rows = [
        ["CartPole-v1 step", f"{number(speeds['cartpole_us']):>8}", ""],
        row("step through gym.make", speeds["step"], "times_cartpole", rate),
        row(f"step, {batched['num_envs']} native environments", batched, "times_cartpole", rate),
    ]
    if vec_env := speeds["vec_env"]:
        rows.append(row("  as a Stable-Baselines3 VecEnv", vec_env, "times_batched_cost", "x that cost"))
    if large:
        rows.append(row(f"  at {_settings(large)}", large, "times_batched_cost", "x that cost"))
    if threads := speeds["two_threads"]:
        name = f"step, {threads['num_envs']} on two threads"
        rows.append(row(name, threads, "times_one_thread", "x one thread's rate"))
    if discrete := speeds["discrete"]:
        rows.append(row("step by choices", discrete, "cartpole_steps", "CartPole steps"))
    for label, found in speeds["policies"].items():
        rows.append(row(f"{label}.predict", found, "cartpole_steps", "CartPole steps"))
    title = f"{speeds['env_id']} {_settings(speeds)}".strip()
    notes = [
        terminal.paragraph(f"{label} is left out: {why}", "  ") for label, why in speeds["skipped"].items()
    ]
    if seconds := speeds.get("compiling_s"):
        notes.append(
            f"Compiling: {seconds['step']:.1f} s to the first step, and {seconds['paper']:.1f} s for paper."
        )
    return "\n".join([terminal.grid([title, "µs each", "ratio"], rows), *notes])


def _settings(found: Mapping[str, Any]) -> str:
    return ", ".join(setting(name, value) for name, value in found["settings"].items())

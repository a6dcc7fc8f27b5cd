"""`mec-gym render`: one episode as a GIF."""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from PIL import Image

from mec_bench.policies.entrants import single_env
from mec_bench.policies.lineup import entrant
from mec_bench.results.store import write_whole
from mec_bench.running.plan import MAX_SEED, whole
from mec_bench.running.play import Actor, describe, seeded
from mec_gym.registry import make_system

MAX_FRAMES = 1_000  # a GIF is put together in memory, at about 0.4 MB a frame


def write_gif(env_id: str, spec: str, steps: int, seed: int, config: Mapping[str, Any], out: Path) -> None:
    """One frame per step."""
    whole("steps", steps, 1, MAX_FRAMES)
    whole("seed", seed, 0, MAX_SEED)
    if out.suffix.lower() != ".gif" or out.is_dir():
        raise ValueError(f"--out must name a .gif file, not {out}")
    system = make_system(env_id, **config)
    recipe = entrant(system.env_id, spec).prepare(system, {}).recipe
    out.parent.mkdir(parents=True, exist_ok=True)
    env = single_env(system, render_mode="rgb_array", max_episode_steps=steps)

    def frames() -> Iterator[Image.Image]:
        observation, _ = env.reset(seed=seed)
        act = None
        for _ in range(steps):
            try:
                act = act or Actor(recipe.build(env), env.action_space.shape)
                observation = env.step(act(observation))[0]
            except Exception as error:
                raise ValueError(f"{spec} failed: {describe(error)}") from None
            yield Image.fromarray(env.render()).quantize(128, dither=Image.Dither.NONE)

    with env, seeded(env, seed):
        first, *rest = frames()
    buffer, duration_ms = io.BytesIO(), 1000 / env.metadata["render_fps"]
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=duration_ms, loop=0)
    write_whole(out, buffer.getvalue())

"""`mec-gym render`: one episode as a GIF."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from PIL import Image

from mec_bench.policies.entrants import single_env
from mec_bench.policies.lineup import entrant
from mec_bench.policies.seating import seat, watched
from mec_bench.results.store import write_whole
from mec_bench.running.plan import MAX_SEED, whole
from mec_bench.running.play import describe, seeded
from mec_gym.registry import make_system

MAX_FRAMES = 1_000  # a GIF is put together in memory, at about 0.4 MB a frame


def write_gif(env_id: str, spec: str, steps: int, seed: int, config: Mapping[str, Any], out: Path) -> None:
    """One frame per step."""
    whole("steps", steps, 1, MAX_FRAMES)
    whole("seed", seed, 0, MAX_SEED)
    if out.suffix.lower() != ".gif" or out.is_dir():
        raise ValueError(f"--out must name a .gif file, not {out}")
    system = make_system(env_id, **config)
    builder = entrant(system.env_id, spec).prepare(system, {}).builder
    if builder is None:
        raise ValueError(f"{spec} is a number and takes no decisions, so there is nothing to draw")

    def build(env: Any) -> Any:
        with seeded(env, seed, stream=2), _blamed_on(spec):
            return builder.build(env)

    env, policy = seat(build, partial(single_env, system, render_mode="rgb_array", max_episode_steps=steps))
    out.parent.mkdir(parents=True, exist_ok=True)

    def frames() -> Iterator[Image.Image]:
        observation, _ = env.reset(seed=seed)
        act = watched(policy, env)
        for _ in range(steps):
            with _blamed_on(spec):
                observation = env.step(act(observation))[0]
            yield Image.fromarray(env.render()).quantize(128, dither=Image.Dither.NONE)

    with env, seeded(env, seed):
        first, *rest = frames()
    buffer, duration_ms = io.BytesIO(), 1000 / env.metadata["render_fps"]
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=duration_ms, loop=0)
    write_whole(out, buffer.getvalue())


@contextmanager
def _blamed_on(spec: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ValueError(f"{spec} failed: {describe(error)}") from None

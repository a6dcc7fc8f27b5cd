"""The time of one decision, round by round. It is measured in this process, and kept like an episode."""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path

import gymnasium as gym
import numpy as np

import mec_baselines
from mec_bench.reproduce.study import Point, Study
from mec_bench.results.manifest import Cell, Manifest
from mec_bench.results.store import write_whole
from mec_bench.running.play import one_thread

_clock = time.perf_counter if sys.platform == "win32" else time.process_time  # CPU time is coarse there


def timed_point(study: Study, manifest: Manifest, cell: Cell, folder: Path) -> Point:
    path = folder / f"{cell.key}.json"
    with suppress(OSError, ValueError, TypeError):  # missing or damaged, so it is measured again
        stored = np.array(json.loads(path.read_bytes()), float)
        if stored.shape == (manifest.episodes,):
            return Point({"seconds": stored}, {})
    env = gym.make(study.env_id, **study.config, **{study.parameter: manifest.value(cell.point)})
    policy, seconds = mec_baselines.make(cell.policy, env), []
    with one_thread():
        policy.predict(env.reset(seed=manifest.seed)[0])  # compiles
        for episode in range(manifest.episodes):
            observation, _ = env.reset(seed=manifest.seed + episode)
            start = _clock()
            policy.predict(observation)
            seconds.append(_clock() - start)
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(path, json.dumps(seconds))
    return Point({"seconds": np.array(seconds)}, {})

"""Random numbers inside kernels.

A stream is any record with a `rng` field: the 64-bit state of a SplitMix64 generator (Steele, Lea and Flood,
"Fast Splittable Pseudorandom Number Generators"). NumPy's generators cost more to pass in than a whole step.
"""

import math

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel, record
from mec_gym.core.logarithm import log, whole_vectors

STREAM = record(rng="u8")
RANGE = record(low="f8", high="f8")
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def seed_key(seed: int) -> np.uint64:
    """64 well-mixed bits for a seed of any size."""
    return np.uint64(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


@kernel
def mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def start_episodes(streams: Records, keys: Array, episodes: Array, members: Array) -> None:
    """Give each member the stream of its next episode, which depends on its key and the episode's number."""
    for i in members:
        episodes[i] += np.uint64(1)
        streams[i].rng = mix(keys[i] + mix(episodes[i]))


@kernel
def hash_rows(key: np.uint64, words: Array, streams: Records) -> None:
    """Start one stream per row of `words` (uint32), from the key and that row alone."""
    for i in range(len(words)):
        bits = key
        for word in words[i]:
            bits = mix(bits + _GOLDEN + np.uint64(word))
        streams[i].rng = bits


@kernel
def _to_unit(state: np.uint64) -> float:
    return (float(np.int64(mix(state) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def unit(stream: Record) -> float:
    """Uniform on (0, 1), both ends excluded."""
    stream.rng += _GOLDEN
    return _to_unit(stream.rng)


@kernel
def uniform(stream: Record, bounds: Record) -> float:
    """Uniform on a RANGE. A constant takes a draw too, so it does not shift the rest of the world."""
    value: float = bounds.low + (bounds.high - bounds.low) * unit(stream)
    return value


@kernel
def below(stream: Record, count: int) -> int:
    """Uniform on 0, ..., count - 1."""
    return min(int(unit(stream) * count), count - 1)


@kernel
def exponential(stream: Record) -> float:
    """Unit mean: the power gain of Rayleigh fading."""
    return -math.log(unit(stream))


@lean_kernel
def fill_exponential(stream: Record, values: Array) -> None:
    """`exponential` for every entry of a contiguous array, several at a time."""
    flat, start = values.flat, stream.rng
    for first, count in whole_vectors(values.size):
        for k in range(count):
            flat[first + k] = -log(_to_unit(start + np.uint64(first + k + 1) * _GOLDEN))
    stream.rng = start + np.uint64(values.size) * _GOLDEN


@kernel
def shuffled(stream: Record, count: int) -> Array:
    """A uniform permutation of 0, ..., count - 1."""
    order = np.arange(count)
    for last in range(count - 1, 0, -1):
        other = below(stream, last + 1)
        order[last], order[other] = order[other], order[last]
    return order

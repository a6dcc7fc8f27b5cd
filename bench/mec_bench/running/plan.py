"""Checks a request and lays it out as cells and blocks. The layout depends on the experiment alone."""

import json
import platform
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import metadata
from numbers import Integral
from typing import Any

from mec_baselines.catalogue import catalogue
from mec_bench.formatting import command_line, exact, setting
from mec_bench.policies.entrants import Entrant, Prepared, Runs, Solver, UnfitError, arguments_of, settings_of
from mec_bench.policies.lineup import BOUND, Policies, line_up
from mec_bench.results import fingerprints
from mec_bench.results.manifest import REWARD, Cell, Manifest, Over, Row
from mec_bench.running.play import Job
from mec_gym.core.spelling import unknown
from mec_gym.core.system import System
from mec_gym.registry import make_system, system_class

MAX_EPISODES = 1_000_000
MAX_STEPS = 100_000_000
MAX_SEED = 2**62
MAX_VALUES = 200

_BLOCK_EPISODES = 32
_BLOCK_ENTRIES = 250_000  # observation and action entries in one step of a block, which bounds its memory
_BLOCK_WORK = 40_000_000  # the same over all its steps, which bounds what a kill can cost
_LIBRARIES = ("mec-gym", "gymnasium", "numpy", "numba", "scipy", "cvxpy", "torch", "stable-baselines3")


@dataclass(frozen=True)
class Request:
    env_id: str
    policies: Policies
    episodes: int
    seed: int
    steps: int | None
    config: Mapping[str, Any]
    reference: str | None
    out: str | None
    over: tuple[str, Sequence[Any]] | None = None
    lenient: bool = False  # a policy that does not fit the id is left out with a note, not refused


@dataclass(frozen=True)
class Plan:
    manifest: Manifest
    jobs: dict[str, Job]  # by cell key


def whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name}={value!r} is not allowed: it must be a whole number from {low} to {high:,}")
    return int(value)


def make_plan(request: Request) -> Plan:
    episodes = whole("episodes", request.episodes, 1, MAX_EPISODES)
    seed = whole("seed", request.seed, 0, MAX_SEED)
    with warnings.catch_warnings(record=True, action="always") as doubts:
        systems, over = _systems(request)
    for doubt in doubts:  # now, as the run may be long; the notes get them from the episodes
        warnings.warn(doubt.message, stacklevel=1)
    system = systems[0]
    steps = system.episode_steps if request.steps is None else whole("steps", request.steps, 1, MAX_STEPS)
    entrants, notes = line_up(system.env_id, request.policies), list[str]()
    entrants = [replace(each, optional=each.optional or request.lenient) for each in entrants]
    if over and not over.of_environment and not any(each.takes(over.name) for each in entrants):
        raise ValueError(_nothing_to_sweep(over.name, system, entrants))
    versions = _versions()
    cells, jobs = [], {}
    for each in entrants:
        for point, played, run, prepared in _prepare(each, systems, over, notes):
            cells.append(_cell(each.label, point, run, played, prepared, steps, (episodes, seed)))
            jobs[cells[-1].key] = Job(
                played.env_id,
                arguments_of(played),
                steps,
                prepared.builder,
                prepared.batched,
                versions["mec-gym"],
            )
    entrants = [each for each in entrants if any(cell.policy == each.label for cell in cells)]
    if catalogue(system.env_id).optimum and not any("optimum" in each.roles for each in entrants):
        notes.append(f"Add {catalogue(system.env_id).optimum} to see each policy's share of the optimum.")
    if any(each.discrete for each in systems):
        notes.append(
            "With actions=discrete a policy keeps only its choices, and the environment fills in the rest: "
            "paper is then not the paper's algorithm."
        )
    manifest = Manifest(
        env_id=system.env_id,
        episodes=episodes,
        seed=seed,
        steps=steps,
        config=_shared_config(systems, over),
        over=over,
        rows=[Row(label=each.label, roles=list(each.roles), control_of=each.control_of) for each in entrants],
        cells=cells,
        reference=_reference(request.reference, entrants, notes),
        info_keys=list(system.info_keys()),
        ratios={name: (ratio.numerator, ratio.denominator) for name, ratio in system.ratios.items()},
        headline=list(system.headline),
        tradeoff=system.tradeoff,
        versions=versions,
        command=_command(request, system, steps, entrants, over),
        notes=notes,
    )
    return Plan(manifest, jobs)


def _systems(request: Request) -> tuple[list[System[Any]], Over | None]:
    """One system, or one per value if the sweep is over the environment."""
    if request.over is None:
        return [make_system(request.env_id, **request.config)], None
    name, values = request.over
    if not 1 <= len(values) <= MAX_VALUES:
        raise ValueError(f"a sweep takes 1 to {MAX_VALUES} values, and {name} has {len(values)}")
    kind = system_class(request.env_id)
    of_environment = name in (*kind.Config.model_fields, "actions")
    if of_environment:
        if name in request.config:
            raise ValueError(f"{name} is both set and swept: give it once")
        systems = [make_system(request.env_id, **request.config, **{name: value}) for value in values]
        shown = [_shown(value, each, name) for value, each in zip(values, systems, strict=True)]
    else:
        systems, shown = [make_system(request.env_id, **request.config)], [_plain(value) for value in values]
    for index, value in enumerate(shown):
        if value in shown[:index]:
            raise ValueError(f"the sweep lists {setting(name, value)} twice")
    taken = ("policy", "run", "seed", "step", REWARD, *kind.info_keys(), *kind.ratios)
    column = f"swept_{name}" if name in taken else name
    return systems, Over(name=name, values=shown, of_environment=of_environment, column=column)


def _plain(value: Any) -> Any:
    """The value as plain JSON."""
    try:
        return json.loads(json.dumps(value, default=lambda item: item.tolist(), allow_nan=False))
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"{value!r} is not allowed: parameters must be finite JSON values") from None


def _shown(value: Any, system: System[Any], name: str) -> Any:
    """A swept value as it was given, or for data its path and hash."""
    recorded = settings_of(system).get(name)
    return recorded if isinstance(recorded, dict) else _plain(value)


def _shared_config(systems: list[System[Any]], over: Over | None) -> dict[str, Any]:
    """The full config, less what a sweep changes."""
    first, *others = map(settings_of, systems)
    swept = over.name if over and over.of_environment else None
    return {
        name: value
        for name, value in first.items()
        if name != swept and all(other.get(name) == value for other in others)
    }


def _nothing_to_sweep(name: str, system: System[Any], entrants: list[Entrant]) -> str:
    solvers = [each for each in entrants if isinstance(each, Solver)]
    known = [*system.Config.model_fields, *(key for each in solvers for key in each.kind.Params.model_fields)]
    if name in known:
        return f"every listed policy that has {name} fixes it, so there is nothing to sweep"
    return unknown("parameter", name, known, f"{system.env_id} or the listed policies")


def _prepare(
    entrant: Entrant, systems: list[System[Any]], over: Over | None, notes: list[str]
) -> list[tuple[int | None, System[Any], str | None, Prepared]]:
    """Each of the entrant's runs, at each point where it can play. The others are noted."""
    points: list[tuple[int | None, System[Any], dict[str, Any]]] = [(None, systems[0], {})]
    if over and over.of_environment:
        points = [(index, system, {}) for index, system in enumerate(systems)]
    elif over and entrant.takes(over.name):
        points = [(index, systems[0], {over.name: value}) for index, value in enumerate(over.values)]
    ready, refused = [], []
    for point, system, swept in points:
        try:
            ready += [(point, system, run, each.prepare(system, swept)) for run, each in entrant.runs()]
        except UnfitError as error:
            refused.append((point, str(error)))
    if refused and not ready and not entrant.optional:
        reason = refused[0][1]
        raise ValueError(reason if entrant.label in reason else f"{entrant.label}: {reason}")
    if refused:
        places = [
            setting(over.name, over.values[at]) for at, _ in refused if over and ready and at is not None
        ]
        notes.append(
            f"{entrant.label} is left out{' at ' if places else ''}{', '.join(places)}: {refused[0][1]}"
        )
    if unfamiliar := sorted({name for *_, prepared in ready for name in prepared.unfamiliar}):
        notes.append(f"{entrant.label} was trained with other values of {', '.join(unfamiliar)}.")
    notes += dict.fromkeys(prepared.note for *_, prepared in ready if prepared.note)
    if isinstance(entrant, Runs) and ready:
        known_by = {
            fingerprints.of_json(prepared.identity) for point, *_, prepared in ready if point == ready[0][0]
        }
        if len(known_by) < len(entrant.members):
            raise ValueError(
                f"{entrant.label} has the same run twice, which would narrow its interval falsely"
            )
        if len(known_by) == 1:
            notes.append(f"{entrant.label} is a single training run, so its interval covers worlds only.")
    return ready


def _cell(
    label: str,
    point: int | None,
    run: str | None,
    system: System[Any],
    prepared: Prepared,
    steps: int,
    seeds: tuple[int, int],
) -> Cell:
    entries = system.layout.rows.size + system.action_rows.size
    block = min(_BLOCK_EPISODES, _BLOCK_ENTRIES // entries, _BLOCK_WORK // (entries * steps))
    block = max(block, 1) if prepared.batched and not prepared.slow else 1
    config = fingerprints.without_paths(settings_of(system))
    identity = _plain(prepared.identity)
    return Cell(
        policy=label,
        point=point,
        run=run,
        identity=identity,
        key=fingerprints.of_json([system.env_id, config, steps, seeds, label, point, identity, block])[:16],
        block_episodes=block,
        ratio_scales={
            name: getattr(system.config, ratio.times) if ratio.times else 1.0
            for name, ratio in system.ratios.items()
        },
    )


def _reference(wanted: str | None, entrants: list[Entrant], notes: list[str]) -> str:
    name = "paper" if wanted is None else wanted
    if wanted in [each.label for each in entrants if BOUND in each.roles]:
        raise ValueError(
            "the bound is no policy, so it cannot be the reference: each policy gets its share of it"
        )
    entrants = [each for each in entrants if BOUND not in each.roles] or entrants
    matches = [each for each in entrants if each.label == name] + [
        each
        for each in entrants
        if name in each.roles or (each.roles and name == getattr(each, "name", None))
    ]
    if matches:
        return matches[0].label
    if wanted is not None:
        raise ValueError(unknown("reference", wanted, [each.label for each in entrants], "this policy list"))
    if len(entrants) > 1:
        notes.append(
            f"paper is not in the list, so differences are from the first policy, {entrants[0].label}."
        )
    return entrants[0].label


def _versions() -> dict[str, str]:
    versions = {"mec-gym": "unknown", "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _command(
    request: Request, system: System[Any], steps: int, entrants: list[Entrant], over: Over | None
) -> str | None:
    """The command that reruns the experiment, unless it holds objects or arrays from Python."""
    named = [each for each in entrants if each.spec or not each.control_of]
    config = {"actions": "continuous"} | settings_of(system)
    settings = {name: config[name] for name in request.config}
    values = [*settings.values(), *(over.values if over else ())]
    if any(each.spec is None for each in named) or any(isinstance(v, dict) and "array" in v for v in values):
        return None
    words = ["mec-gym", "sweep" if over else "compare", system.env_id]
    words += ["--over", f"{over.name}={exact(over.values, ',')}"] if over else []
    words += ["--policies", ",".join(each.spec or "" for each in named)]
    words += ["--episodes", str(request.episodes), "--seed", str(request.seed), "--steps", str(steps)]
    for name, value in settings.items():
        words += ["--set", f"{name}={exact(value, ',')}"]
    if request.reference:
        specs = {each.label: each.spec for each in named if not isinstance(request.policies, str)}
        words += ["--reference", specs.get(request.reference) or request.reference]
    return command_line(words + (["--out", request.out] if request.out else []))

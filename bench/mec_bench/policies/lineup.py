"""From a policy list to entrants with distinct labels."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from mec_agents.card import CARD
from mec_agents.catalogue import control_of, shipped
from mec_baselines.catalogue import catalogue, names
from mec_bench.policies.entrants import Agent, Bound, Entrant, Runs, Solver
from mec_bench.policies.outsiders import Given, NamedFactory, Zip, find_factory
from mec_bench.policies.specs import is_path, parse_call, parse_path, split_policies
from mec_gym.core.spelling import unknown

Policies: TypeAlias = str | Sequence[str | os.PathLike[str]] | Mapping[str, Any] | None

BOUND = "bound"
_GUIDED, _CONTROL = "guided", "-control"


class AbsentError(ValueError):
    """A name or a path stands for nothing on this id."""


def line_up(env_id: str, policies: Policies) -> list[Entrant]:
    """The entrants, each guided agent followed by its control."""
    entrants: list[Entrant] = []
    for label, item in items_of(policies):
        if isinstance(item, str) and item in ("default", "all"):
            solvers = [
                name for name, kind in catalogue(env_id).policies.items() if item == "all" or not kind.slow
            ]
            entrants += [replace(entrant(env_id, name), optional=True) for name in solvers + shipped(env_id)]
        else:
            entrants.append(labelled(env_id, label, item))
    if not entrants:
        raise ValueError("the policy list is empty")
    return _with_controls(_distinct(entrants))


def labelled(env_id: str, label: str | None, item: Any) -> Entrant:
    """An item of the command's list, an object, or a list of training runs of either kind."""
    if isinstance(item, str):
        found = entrant(env_id, item)
        return replace(found, label=label or found.label)
    if not isinstance(item, list | tuple) or hasattr(item, "predict"):
        return Given(label=str(label), spec=None, thing=item)
    members = [labelled(env_id, f"run {k}", as_spec(each)) for k, each in enumerate(item)]
    if not members or any(isinstance(each, Runs | Bound) for each in members):
        raise ValueError(f"the list for {label} must hold one model, folder or zip for each training run")
    return Runs(label=str(label), spec=None, members=tuple(members))


def entrant(env_id: str, spec: str) -> Entrant:
    if is_path(spec):
        return _from_path(spec)
    name, params = parse_call(spec)
    if name.startswith("py:"):
        return NamedFactory(label=spec, spec=spec, builder=find_factory(name.removeprefix("py:"), params))
    if name in (BOUND, *shipped(env_id)):
        if params:
            raise ValueError(unknown("parameter", next(iter(params)), (), f"policy {name}"))
        return (
            Bound(label=spec, spec=spec, roles=(BOUND,))
            if name == BOUND
            else Agent(label=spec, spec=spec, source=name)
        )
    known = catalogue(env_id)
    name = known.aliases.get(name, name)
    if name not in known.policies:
        if os.path.exists(name):
            raise ValueError(f"unknown policy {name!r}; a path needs a slash, as in ./{name}")
        raise AbsentError(unknown("policy", name, [*names(env_id), *shipped(env_id), BOUND], env_id))
    holders = {**known.aliases, "optimum": known.optimum}
    roles = () if params else tuple(role for role, holder in holders.items() if holder == name)
    return Solver(label=spec, spec=spec, roles=roles, name=name, kind=known.policies[name], params=params)


def items_of(policies: Policies) -> Iterator[tuple[str | None, Any]]:
    """Each policy with the label it was given, if any."""
    if isinstance(policies, Mapping):
        for label, item in policies.items():
            if not isinstance(label, str) or not label.strip():
                raise ValueError(f"a policy's label must be text, not {label!r}")
            yield label, as_spec(item)
        return
    listed = "default" if policies is None else policies
    for item in split_policies(listed) if isinstance(listed, str) else _as_list(listed):
        if not isinstance(item, str | os.PathLike):
            raise ValueError(
                f"a policy object needs a label: pass policies={{'name': {type(item).__name__}}}"
            )
        yield None, as_spec(item)


def _as_list(policies: Any) -> Sequence[Any]:
    return policies if isinstance(policies, Sequence) else [policies]


def as_spec(item: Any) -> Any:
    if isinstance(item, os.PathLike):
        return os.fspath(item) if is_path(os.fspath(item)) else f"./{os.fspath(item)}"
    return item.strip() if isinstance(item, str) else item


def _from_path(spec: str) -> Entrant:
    text, params = parse_path(spec)
    for name in params:
        if name != "vec_normalize":
            raise ValueError(unknown("parameter", name, ["vec_normalize"], "a zip"))
    statistics = Path(str(params["vec_normalize"])).expanduser() if params else None
    path = Path(os.path.expanduser(text))
    if (path / CARD).is_file() and not params:
        return Agent(label=spec, spec=spec, source=path)
    for candidate in path, Path(f"{path}.zip"):  # Stable-Baselines3 adds the suffix when it saves
        if candidate.is_file() and candidate.suffix.lower() == ".zip":
            return Zip(label=spec, spec=spec, path=candidate, vec_normalize=statistics)
    if path.exists():
        kinds = "not a .zip" if params else f"neither an agent folder, with an {CARD}, nor a .zip"
        raise ValueError(f"the policy {text} is {kinds}")
    if re.search(r"[*?[]", text):
        return _from_pattern(spec, os.path.expanduser(text), statistics)
    raise AbsentError(f"the policy {text} does not exist")


def _from_pattern(spec: str, pattern: str, statistics: Path | None) -> Runs:
    """The folders and zips that match. A folder that is no agent is refused: it may be a run that failed."""
    if statistics:
        raise ValueError(
            f"{spec}: each run has its own statistics, so put them beside its zip as NAME/vecnormalize.pkl"
        )
    matches = sorted(glob.glob(pattern))
    paths = [
        each
        for each in matches
        if each.lower().endswith(".zip") or (os.path.isdir(each) and not os.path.isfile(f"{each}.zip"))
    ]
    if not paths:
        raise AbsentError(f"no agent folder or zip matches {spec}")
    return Runs(label=spec, spec=spec, members=tuple(map(_from_path, paths)))


def _distinct(entrants: list[Entrant]) -> list[Entrant]:
    """Drop what the default list repeats, and number what the user repeats."""
    named = {each.label for each in entrants if not each.optional}
    kept: dict[str, Entrant] = {}
    for each in entrants:
        if not (each.optional and (each.label in named or each.label in kept)):
            label = _free_label(each.label, kept)
            kept[label] = replace(each, label=label)
    return list(kept.values())


def _free_label(wanted: str, taken: Mapping[str, Entrant]) -> str:
    label, number = wanted, 1
    while label in taken:
        number += 1
        label = f"{wanted} #{number}"
    return label


def _with_controls(entrants: list[Entrant]) -> list[Entrant]:
    taken = {each.label: each for each in entrants}
    listed = next((each for each in entrants if each.spec == _GUIDED + _CONTROL), None)
    guided = next((each for each in entrants if each.spec == _GUIDED), None)
    lineup = []
    for each in entrants:
        if each is listed and guided:
            continue
        lineup.append(each)
        label = _free_label(each.label.rstrip("/") + _CONTROL, taken)
        if each is guided:
            control: Entrant | None = listed or Agent(label=label, spec=None, source=_GUIDED + _CONTROL)
        else:
            control = _control(each, label)
        if control:
            taken[control.label] = control
            lineup.append(replace(control, control_of=each.label, optional=each.optional))
    return lineup


def _control(each: Entrant, label: str) -> Entrant | None:
    """The control of a guided agent's folder, or of runs that all are such."""
    if isinstance(each, Runs):
        controls = tuple(filter(None, (_control(run, run.label) for run in each.members)))
        return Runs(label=label, spec=None, members=controls) if len(controls) == len(each.members) else None
    if isinstance(each, Agent) and isinstance(each.source, Path) and control_of(each.source):
        return Agent(label=label, spec=None, source=each.source, control=True)
    return None

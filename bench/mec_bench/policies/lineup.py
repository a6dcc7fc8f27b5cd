"""From a policy list to entrants with distinct labels."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

from mec_agents.catalogue import control_of, shipped
from mec_baselines.catalogue import catalogue, names
from mec_bench.policies.entrants import Agent, Entrant, Given, NamedFactory, Solver, Zip, find_factory
from mec_bench.policies.specs import is_path, parse_call, split_policies
from mec_gym.core.spelling import unknown

Policies: TypeAlias = str | Sequence[str | os.PathLike[str]] | Mapping[str, Any] | None

GET_AGENTS = 'The shipped agents need the agents extra: pip install ".[agents]" in a clone of mec-gym.'
_GUIDED, _CONTROL = "guided", "-control"


def agents_installed() -> bool:
    return find_spec("stable_baselines3") is not None


def line_up(env_id: str, policies: Policies, agents: bool = True) -> tuple[list[Entrant], list[str]]:
    """The entrants, each guided agent followed by its control, and notes for the reader."""
    entrants: list[Entrant] = []
    notes = []
    for label, item in _items(policies):
        if isinstance(item, str) and item in ("default", "all"):
            solvers = [
                name for name, kind in catalogue(env_id).policies.items() if item == "all" or not kind.slow
            ]
            learned = shipped(env_id) if agents and agents_installed() else []
            entrants += [replace(entrant(env_id, name), optional=True) for name in solvers + learned]
            notes += [GET_AGENTS] if shipped(env_id) and not agents_installed() else []
        elif isinstance(item, str):
            found = entrant(env_id, item)
            entrants.append(replace(found, label=label or found.label))
        else:
            entrants.append(Given(label=str(label), spec=None, thing=item))
    if not entrants:
        raise ValueError("the policy list is empty")
    return _with_controls(_distinct(entrants)), notes


def entrant(env_id: str, spec: str) -> Entrant:
    if is_path(spec):
        return _from_path(spec)
    name, params = parse_call(spec)
    if name.startswith("py:"):
        return NamedFactory(label=spec, spec=spec, recipe=find_factory(name.removeprefix("py:"), params))
    if name in shipped(env_id):
        if params:
            raise ValueError(unknown("parameter", next(iter(params)), (), f"policy {name}"))
        return Agent(label=spec, spec=spec, source=name)
    known = catalogue(env_id)
    name = known.aliases.get(name, name)
    if name not in known.policies:
        if os.path.exists(name):
            raise ValueError(f"unknown policy {name!r}; a path needs a slash, as in ./{name}")
        raise ValueError(unknown("policy", name, [*names(env_id), *shipped(env_id)], env_id))
    holders = {**known.aliases, "optimum": known.optimum}
    roles = () if params else tuple(role for role, holder in holders.items() if holder == name)
    return Solver(label=spec, spec=spec, roles=roles, name=name, kind=known.policies[name], params=params)


def _items(policies: Policies) -> Iterator[tuple[str | None, Any]]:
    """Each policy with the label it was given, if any."""
    if isinstance(policies, Mapping):
        for label, item in policies.items():
            if not isinstance(label, str) or not label.strip():
                raise ValueError(f"a policy's label must be text, not {label!r}")
            yield label, _as_spec(item)
        return
    listed = "default" if policies is None else policies
    for item in split_policies(listed) if isinstance(listed, str) else _as_list(listed):
        if not isinstance(item, str | os.PathLike):
            raise ValueError(
                f"a policy object needs a label: pass policies={{'name': {type(item).__name__}}}"
            )
        yield None, _as_spec(item)


def _as_list(policies: Any) -> Sequence[Any]:
    return policies if isinstance(policies, Sequence) else [policies]


def _as_spec(item: Any) -> Any:
    if isinstance(item, os.PathLike):
        return os.fspath(item) if is_path(os.fspath(item)) else f"./{os.fspath(item)}"
    return item.strip() if isinstance(item, str) else item


def _from_path(spec: str) -> Entrant:
    path = Path(os.path.expanduser(spec))
    if path.is_dir():
        return Agent(label=spec, spec=spec, source=path)
    for candidate in path, Path(f"{path}.zip"):  # Stable-Baselines3 adds the suffix when it saves
        if candidate.is_file() and candidate.suffix.lower() == ".zip":
            return Zip(label=spec, spec=spec, path=candidate)
    problem = "is neither an agent folder nor a .zip" if path.exists() else "does not exist"
    raise ValueError(f"the policy {spec} {problem}")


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
            control = listed or Agent(label=label, spec=None, source=_GUIDED + _CONTROL)
        elif isinstance(each, Agent) and isinstance(each.source, Path) and control_of(each.source):
            control = Agent(label=label, spec=None, source=each.source, control=True)
        else:
            continue
        taken[control.label] = control
        lineup.append(replace(control, control_of=each.label, optional=each.optional))
    return lineup

"""`benchmark`: plans every id, and only then plays them."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mec_agents.catalogue import shipped
from mec_baselines.catalogue import names
from mec_bench.api import PolicyFailedWarning, carry_out, check_workers, folder_name
from mec_bench.policies.lineup import BOUND, AbsentError, Policies, as_spec, items_of, labelled
from mec_bench.results.store import MANIFEST, Folder
from mec_bench.running.plan import Plan, Request, make_plan
from mec_bench.scoring import protocol
from mec_bench.scoring.output import Benchmark, write_files
from mec_bench.scoring.scores import summarise
from mec_gym.core.spelling import unknown


def benchmark(
    policies: Policies = None,
    *,
    out: str | os.PathLike[str] | None = None,
    ids: Iterable[str] | None = None,
    report: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Benchmark:
    """Each method's share of the bound on every id, and their mean, on the benchmark's fixed seeds and lengths.

    `policies` is as for `compare`, by default the shipped agents; `paper`, `best` and `lookahead` always play.
    `{id}` in an item stands for the id, and a label may map to a dict from ids to models. A method that lacks an
    id gets no overall score, and neither does any if `ids` names only some. The other arguments are `compare`'s.
    """
    check_workers(jobs, scheduler)
    name = folder_name(out)
    folder = None if name is None else Path(name).expanduser()
    if folder and (folder.is_file() or (folder / MANIFEST).exists()):
        raise ValueError(f"{folder} holds something else: choose another folder")
    chosen = _chosen(ids)
    if policies is None:
        policies = [agent for agent in ("ppo", "guided") if any(agent in shipped(each) for each in chosen)]
    plans = _plans(_methods(policies), chosen, folder)
    results = {}
    for env_id, plan in plans.items():
        if progress:
            print(env_id, file=sys.stderr)
        results[env_id] = carry_out(plan, folder and folder / env_id, report, jobs, scheduler, progress)
    found = Benchmark(summarise(results), results)
    if folder:
        write_files(folder, found, picture=report)
    for problem in found.summary["problems"]:
        warnings.warn(problem, PolicyFailedWarning, stacklevel=2)
    return found


def _chosen(ids: Iterable[str] | None) -> list[str]:
    wanted = [*protocol.EVENTS] if ids is None else ids.split(",") if isinstance(ids, str) else [*ids]
    for each in wanted or [""]:
        if each not in protocol.EVENTS:
            raise ValueError(unknown("id", each, protocol.EVENTS, "the benchmark"))
    return [each for each in protocol.EVENTS if each in wanted]


def _methods(policies: Policies) -> dict[str, Any]:
    """The user's methods by label, less the rows that are there anyway."""
    methods = {label or item: item for label, item in items_of(policies)}
    for ours in (*protocol.YARDSTICKS, BOUND):
        item = methods.pop(ours, ours)
        if not isinstance(item, str) or item != ours:
            raise ValueError(f"the benchmark has its own {ours}: give yours another label")
    return methods


def _plans(methods: dict[str, Any], ids: list[str], folder: Path | None) -> dict[str, Plan]:
    plans, reasons = {}, dict[str, list[str]]()
    for env_id in ids:
        lineup: dict[str, Any] = {name: name for name in protocol.YARDSTICKS if name in names(env_id)}
        for label, item in methods.items():
            try:
                labelled(env_id, label, own := as_spec(_for_id(item, env_id)))
                lineup[label] = own
            except AbsentError as error:
                reasons.setdefault(label, []).append(str(error))
        out = str(folder / env_id) if folder else None
        steps = protocol.EVENTS[env_id].steps
        lineup[BOUND] = BOUND
        plans[env_id] = make_plan(
            Request(env_id, lineup, protocol.EPISODES, protocol.SEED, steps, {}, None, out, lenient=True)
        )
        if folder:
            Folder(folder / env_id).check(plans[env_id].manifest)
    notes = [f"{env_id}: {note}" for env_id, plan in plans.items() for note in plan.manifest.notes]
    for label in methods.keys() - {row.label for plan in plans.values() for row in plan.manifest.rows}:
        reason = next(iter(reasons.get(label) or [note for note in notes if label in note]), "")
        raise ValueError(f"{label} plays on no id: {reason}")
    return plans


def _for_id(item: Any, env_id: str) -> Any:
    if isinstance(item, Mapping):
        for each in item.keys() - protocol.EVENTS:
            raise ValueError(unknown("id", each, protocol.EVENTS, "the benchmark"))
        if env_id not in item:
            raise AbsentError(f"it has no entry for {env_id}")
        return _for_id(item[env_id], env_id)
    if type(item) in (list, tuple):
        return [_for_id(each, env_id) for each in item]
    if isinstance(item, os.PathLike):
        return Path(os.fspath(item).replace("{id}", env_id))
    return item.replace("{id}", env_id) if isinstance(item, str) else item

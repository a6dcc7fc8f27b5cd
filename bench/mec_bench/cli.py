"""The `mec-gym` command. Each command imports what it needs, so that `--help` is quick."""

import json
import shlex
import sys
import warnings
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from mec_bench import console
from mec_bench.specs import is_path, parse_settings

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

Id = Annotated[str, Argument(metavar="ID", help="An id from mec-gym list.", show_default=False)]
AnyId = Annotated[str | None, Argument(metavar="[ID]", help="One id, in place of all.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="An environment parameter, as JSON. Repeatable."),
]
Policies = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="Such as 'paper,best(v=1e10),./runs/mine,py:module.factory'. By default all but the slow ones, "
        "which 'all' adds. A Stable-Baselines3 zip runs code when loaded.",
    ),
]
Episodes = Annotated[int, Option(metavar="N", help="Episodes per policy.")]
Seed = Annotated[int, Option(metavar="S", help="Episode k uses seed S + k.")]
Steps = Annotated[int | None, Option(metavar="T", help="Steps per episode, in place of the id's own.")]
Reference = Annotated[
    str | None, Option(metavar="NAME", help="Take differences from this policy, not paper.")
]
Out = Annotated[
    str | None, Option(metavar="DIR", help="Store episodes and a report here. The same command resumes.")
]
Jobs = Annotated[int, Option(metavar="N", help="Local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mec-gym {metadata.version('mec-gym')}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Does your agent beat the paper? Mobile edge computing environments, their solvers, and error bars."""


@app.command("list")
def list_ids(env_id: AnyId = None) -> None:
    """Show the ids, or one id's parameters and policies."""
    from mec_bench import listing

    print(listing.all_ids() if env_id is None else listing.one_id(env_id))


@app.command()
def compare(
    env_id: Id,
    policies: Policies = None,
    episodes: Episodes = 20,
    seed: Seed = 0,
    steps: Steps = None,
    settings: Settings = None,
    reference: Reference = None,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> int:
    """Compare policies on the same seeds."""
    return _experiment(**locals())


@app.command()
def sweep(
    env_id: Id,
    over: Annotated[
        list[str], Option(metavar="KEY=JSON_LIST", help="An environment or policy parameter, and its values.")
    ],
    policies: Policies = None,
    episodes: Episodes = 20,
    seed: Seed = 0,
    steps: Steps = None,
    settings: Settings = None,
    reference: Reference = None,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> int:
    """Compare policies at each value of one parameter."""
    if len(over) > 1:
        raise ValueError("a sweep is over one parameter: give --over once, and fix the others with --set")
    return _experiment(**locals())


def _experiment(settings: list[str] | None, over: list[str] | None = None, **options: Any) -> int:
    from mec_bench import api

    options |= {"config": parse_settings(settings or ()), "progress": True}
    out = options["out"]
    advice = "the same command finishes what is missing" if out else "with --out DIR, a run can be resumed"
    warnings.simplefilter("ignore", api.PolicyFailedWarning)  # they are said last, where they are seen
    with console.on_interrupt(advice):
        return _show(api.sweep(over=over[0], **options) if over else api.compare(**options), out)


def _show(result: Any, out: str | Path | None) -> int:
    from mec_bench.sentences import problems

    print(result, flush=True)
    if out:
        print(f"\nReport: {Path(out) / 'report.html'}", flush=True)
    for problem in (found := problems(result.summary)):
        console.say(problem)
    return console.FAILED if found else 0


@app.command()
def report(folder: Annotated[Path, Argument(metavar="DIR", help="A folder from compare or sweep.")]) -> int:
    """Redraw the tables, figures and page of stored results."""
    from mec_bench.result import redraw

    return _show(redraw(folder), folder)


@app.command()
def reproduce(
    out: Annotated[
        str, Option(metavar="DIR", help="Store figures and claims here. The same command resumes.")
    ],
    paper: Annotated[
        str | None,
        Argument(metavar="[PAPER]", help="ooraa, omora, hmaoa, fog-eh or edge-eh, in place of all."),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="A few short episodes, for a first look.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> int:
    """Redraw the papers' figures, and test their claims."""
    from mec_bench.reproduce import command, output

    with console.on_interrupt("the same command finishes what is missing"):
        found = command.reproduce(paper, out, quick, jobs, scheduler, progress=True)
    print(f"{output.as_text(found)}\n\nReport: {Path(out) / 'report.html'}", flush=True)
    for problem in found["problems"]:
        console.say(problem)
    return console.FAILED if found["problems"] else 0


@app.command()
def train(
    env_id: Id,
    out: Annotated[str, Option(metavar="DIR", help="The agent's folder.")],
    agent: Annotated[str, Option(metavar="NAME", help="ppo, ppo-flat, sac, td3 or guided.")] = "ppo",
    steps: Annotated[
        int | None, Option(metavar="N", help="Steps of training, in place of the default.")
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same weights.")] = 0,
    settings: Settings = None,
    resume: Annotated[bool, Option("--resume", help="Go on from what the folder holds.")] = False,
) -> None:
    """Train an agent."""
    import mec_agents

    config = parse_settings(settings or ())
    with console.on_interrupt(f"the same command with --resume goes on from what {out} holds"):
        folder = str(
            mec_agents.train(
                env_id,
                agent=agent,
                steps=steps,
                seed=seed,
                config=config,
                out=out,
                resume=resume,
                progress=True,
            )
        )
    words = [
        "mec-gym",
        "compare",
        env_id,
        "--policies",
        f"paper,best,{'' if is_path(folder) else './'}{folder}",
    ]
    words += [word for each in settings or () for word in ("--set", each)]
    print(f"To see it beside the paper's algorithm:\n  {shlex.join(words)}")


@app.command()
def render(
    env_id: Id,
    out: Annotated[Path, Option(metavar="FILE.gif", help="The GIF to write.")],
    policy: Annotated[str, Option(metavar="NAME", help="Any one item of compare's list.")] = "paper",
    steps: Annotated[int, Option(metavar="T", help="Steps, one frame each; at most 1,000.")] = 60,
    seed: Annotated[int, Option(metavar="S", help="The episode's seed.")] = 0,
    settings: Settings = None,
) -> None:
    """Draw an episode as a GIF."""
    from mec_bench.film import write_gif

    write_gif(env_id, policy, steps, seed, parse_settings(settings or ()), out)
    print(f"Wrote {out}")


@app.command()
def inspect(
    file: Annotated[str, Argument(metavar="FILE", help="Sites, a trace or irradiance.")],
    kind: Annotated[str | None, Option("--kind", metavar="KIND", help="sites, trace or irradiance.")] = None,
    options: Annotated[
        list[str] | None, Option("--set", metavar="OPTION=VALUE", help="An option of the reader. Repeatable.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what is read from a data file."""
    import mec_gym
    from mec_bench.terminal import facts

    settings = parse_settings(options or ())
    found = mec_gym.inspect_file(file, settings.pop("kind", kind), **settings)
    print(
        json.dumps(found, indent=1) if as_json else facts({k: v for k, v in found.items() if k != "warnings"})
    )
    for warning in found.get("warnings", ()):
        warnings.warn(warning, stacklevel=1)


@app.command()
def speed(
    env_id: AnyId = None,
    settings: Settings = None,
    policies: Annotated[str | None, Option(metavar="LIST", help="By default, every analytic policy.")] = None,
    as_json: AsJson = False,
) -> None:
    """Time the environments and policies against CartPole-v1."""
    from mec_bench.speed import as_text, measure
    from mec_gym.registry import env_ids, make_system

    config, speeds = parse_settings(settings or ()), []
    chosen = env_ids() if env_id is None else [env_id]
    for each in chosen:
        make_system(each, **config)  # a mistake is better told before the wait
    for each in chosen:
        speeds.append(measure(each, config, policies))
        if not as_json:
            print(as_text(speeds[-1]), end="\n\n", flush=True)
    if as_json:
        print(json.dumps({each["env_id"]: each for each in speeds}, indent=1))


def main() -> None:
    sys.exit(console.run(app, sys.argv[1:]))

"""`mec-gym train`."""

import shlex
from typing import Annotated

from typer import Option

from mec_bench.cli import exits
from mec_bench.cli.options import Id, Settings
from mec_bench.policies.specs import is_path, parse_settings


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
    with exits.on_interrupt(f"the same command with --resume goes on from what {out} holds"):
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

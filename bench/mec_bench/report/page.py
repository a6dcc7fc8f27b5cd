"""report.html: one file, with no script and nothing to fetch."""

from importlib.resources import files
from typing import NamedTuple

import jinja2

from mec_bench.analysis.summary import Summary
from mec_bench.formatting import exact, number, shown_value
from mec_bench.report import sentences, tables


class Image(NamedTuple):
    section: str
    caption: str
    svg_base64: str


def render(summary: Summary, images: list[Image]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    others = summary["metrics"][1:]
    return template.render(
        summary=summary,
        heading=tables.heading(summary),
        values=summary["over"] and ", ".join(map(shown_value, summary["over"]["values"])),
        ranking=tables.ranking(summary),
        headline=tables.metrics(summary, summary["headline"]),
        metrics=tables.metrics(summary, others),
        differences=tables.differences(summary, others),
        savings=tables.savings(summary),
        about_savings=sentences.about_savings(summary),
        significance=sentences.significance(summary),
        problems=sentences.problems(summary),
        images=images,
        config={name: exact(value) for name, value in summary["config"].items()},
        identities=_identities(summary),
    )


def _identities(summary: Summary) -> dict[str, str]:
    """Each policy's parameters and hash, less the swept one."""
    found = {}
    for result in summary["results"]:
        if "runs" in result:
            found[result["policy"]] = "; ".join(
                f"{run}: mean reward {number(mean, 4)}" for run, mean in result["runs"].items()
            )
            continue
        identity = dict(result["identity"])
        parameters = dict(identity.pop("parameters", {}))
        if result.get("swept"):
            parameters.pop(summary["over"]["name"], None)
        parts = [identity.pop("name")] if "name" in identity else []
        parts += [f"{name}={exact(value)}" for name, value in (parameters | identity).items()]
        found[result["policy"]] = ", ".join(parts)
    return found

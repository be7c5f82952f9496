"""Fill the template of the report."""

from collections import defaultdict
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup

from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.rounding import without_rounding
from longevity.domain.models.fitted import FittedModel
from longevity.domain.privacy.removal import fit_to_show
from longevity.plots.lettering import printable
from longevity.reporting.chapters import instruments, items
from longevity.reporting.outline import addresses, subjects
from longevity.reporting.trail import Stored, trail_tables
from longevity.scenarios.runs.corrections import correction_notice

# By this, near its start, a file is known as a report that may be replaced.
SIGNATURE = '<meta name="generator" content="longevity report">'


def page(stored: Stored) -> str:
    run = without_rounding(fit_to_show(stored.run))
    names = addresses(run)
    shown, raised_by = subjects(run, names), defaultdict(list)
    for text in correction_notice(stored.run):
        raised_by[text].append("the study")
    # Those that bear on the result come first, since the top of the page has room for few.
    behind_results = [
        one for subject in shown if subject.place.chapter == "result" for one in subject.entity.ancestry()
    ]
    for entity in dict.fromkeys([*behind_results, *run.lineage()]):
        for text in entity.cautions:
            raised_by[text].append(names.get(entity, "the study" if entity is run else entity.kind))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("longevity.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(
        signature=Markup(SIGNATURE),
        run=run,
        stored=stored,
        warnings=raised_by,
        omits_risks=any(isinstance(one.entity, Hedge) and one.entity.assumed_away for one in shown),
        unconverged=[
            names.get(one, repr(one)) for one in run.lineage() if isinstance(one, FittedModel) and not one.converged
        ],
        chapters=items(run, shown, {text: number for number, text in enumerate(raised_by, start=1)}),
        instruments=instruments(shown),
        trail=list(trail_tables(run, stored.run, names)),
        version=version("longevity-risk"),
    )


def _visible(value: Any) -> Any:
    """Control characters are written out, since one of them can reverse the digits that follow it."""
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    return "\n".join(map(printable, value.replace("\r\n", "\n").expandtabs(4).split("\n")))

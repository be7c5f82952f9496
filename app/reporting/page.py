"""Fill the template of the report."""

import datetime
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup

from longevity.domain.hedging.rounding import without_rounding
from longevity.domain.models.fitted import FittedModel
from longevity.domain.privacy.removal import fit_to_show
from longevity.plots.lettering import printable
from longevity.plots.style import in_currency
from longevity.reporting.chapters import flags_of, instruments, items
from longevity.reporting.charts import Drawing, Gallery
from longevity.reporting.paper.case import Case
from longevity.reporting.paper.consequences import consequences, warnings_in
from longevity.reporting.paper.first_page import first_page
from longevity.reporting.paper.parts import Block
from longevity.reporting.paper.sections import sections
from longevity.reporting.trail import Stored, trail_tables
from longevity.reporting.words import day

# By this, near its start, a file is known as a report that may be replaced.
SIGNATURE = '<meta name="generator" content="longevity report">'


def page(stored: Stored) -> str:
    with in_currency(stored.run.currency):
        return _template().render(_contents(stored))


def _contents(stored: Stored) -> dict[str, Any]:
    run = without_rounding(fit_to_show(stored.run))
    case, gallery = Case(run), Gallery()
    names = {**case.addresses, run: "the study"}
    warnings = warnings_in(case, stored.run)
    numbers = {one.text: one.number for one in warnings}
    body, effects = sections(case), consequences(case, warnings)
    return {
        "signature": Markup(SIGNATURE),
        "run": run,
        "run_day": day(datetime.date.fromisoformat(run.started_at[:10])),
        "stored": stored,
        "first": first_page(case, body, effects),
        "sections": body,
        "drawn": partial(_drawn, gallery),
        "flags_of": partial(flags_of, numbers=numbers),
        "consequences": effects,
        "is_advice": case.valuation is not None,
        "warnings": [(one.text, [names.get(entity, entity.kind) for entity in one.by]) for one in warnings],
        "omits_risks": any(hedge.assumed_away for hedge in case.hedges),
        "unconverged": [
            names.get(one, repr(one)) for one in run.lineage() if isinstance(one, FittedModel) and not one.converged
        ],
        "chapters": items(run, case.subjects, numbers, gallery),
        "instruments": instruments(case.subjects),
        "trail": list(trail_tables(run, stored.run, case.addresses)),
        "version": version("longevity-risk"),
    }


def _drawn(gallery: Gallery, blocks: Sequence[Block], title: str) -> list[tuple[str, object]]:
    """Each block under the name of its type, with a chart in place of each drawing."""
    found: list[object] = []
    for block in blocks:
        if not isinstance(block, Drawing):
            found.append(block)
        elif chart := gallery.chart(block, title):
            found.append(chart)
    return [(type(block).__name__, block) for block in found]


def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("longevity.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html")


def _visible(value: Any) -> Any:
    """Control characters are written out, since one of them can reverse the digits that follow it."""
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    return "\n".join(map(printable, value.replace("\r\n", "\n").expandtabs(4).split("\n")))

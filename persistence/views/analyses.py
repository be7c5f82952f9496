"""One view for each kind of result that is a table."""

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.finding import Finding
from longevity.persistence.views.view import View, columns_of, named, text

_LISTS = {float: "floats", int: "integers", bool: "booleans", str: "texts"}


def views() -> list[View]:
    ours = [kind for kind in Analysis.kinds().values() if kind.__module__.startswith("longevity.")]
    return [_view(kind) for kind in ours if "view" in vars(kind)]


def _view(analysis: type[Analysis]) -> View:
    columns = ", ".join(f'unnest(c."{name}") as "{name}"' for name in analysis.schema)
    lists = columns_of(analysis.kinds(), {name: _LISTS[kind] for name, kind in analysis.schema.items()})
    verdict = f"{text('verdict')} as verdict, " if issubclass(analysis, Finding) else ""
    return View(
        analysis.view,
        (analysis.__doc__ or "").partition("\n")[0],
        f"""
        select n.run_id, n.is_latest, n.name as analysis, {columns}, {verdict}n.converged, o.id as analysis_id
        from {named(*analysis.kinds())}
        join ({lists}) c on c.id = o.id
        """,
        since=analysis.view_since,
    )

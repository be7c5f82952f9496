"""One view for each kind of result that is a table."""

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.finding import Finding
from longevity.persistence.views.view import View, columns_of, named, text

_LISTS = {float: "floats", int: "integers", bool: "booleans", str: "texts"}


def views() -> list[View]:
    ours = [kind for kind in Analysis.kinds().values() if kind.__module__.startswith("longevity.")]
    return [_view(kind) for kind in ours if "view" in vars(kind)]


def _view(analysis: type[Analysis]) -> View:
    changed_in = max(analysis.columns_since.values(), default=1)
    return View(
        analysis.view,
        (analysis.__doc__ or "").partition("\n")[0],
        _query(analysis, changed_in),
        since=analysis.view_since,
        earlier={version: _query(analysis, version) for version in range(1, changed_in)},
    )


def _query(analysis: type[Analysis], version: int) -> str:
    """Columns that were added later come last, so that the others keep their places."""
    schema = {name: kind for name, kind in analysis.schema.items() if analysis.columns_since.get(name, 1) <= version}
    columns = {name: f'unnest(c."{name}") as "{name}"' for name in schema}
    added = "".join(f", {columns.pop(name)}" for name in schema if name in analysis.columns_since)
    lists = columns_of(analysis.kinds(), {name: _LISTS[kind] for name, kind in schema.items()})
    verdict = f"{text('verdict')} as verdict, " if issubclass(analysis, Finding) else ""
    return f"""
        select n.run_id, n.is_latest, n.name as analysis, {", ".join(columns.values())}, {verdict}n.converged,
            o.id as analysis_id{added}
        from {named(*analysis.kinds())}
        join ({lists}) c on c.id = o.id
        """

"""Views of yearly series and of fitted dynamics."""

from longevity.persistence.views.view import View, named, number, text, whole


def _cells(kind: str, array: str) -> str:
    """The last columns and the FROM clause: each row `at` of a stored array, with each `place` and `value` in it."""
    return f"""
        a.position as "at", unnest(range(len(a.floats))) as place, unnest(a.floats) as value
        from {named(kind)} join stored_array_rows a on a.array_id = {text(f"{array}.array")}"""


def _names(path: str, document: str = "o.document") -> str:
    return f"json_extract_string({document}, '$.{path}[*]')"


_SERIES = View(
    "series_values",
    "Every yearly series. A structure d was fitted to the series set d.series, which is less any outliers.",
    f"""
    select run_id, is_latest, series_set, names[place + 1] as series, first_year + "at" as year, value, converged,
        series_set_id
    from (
        select n.run_id, n.is_latest, n.name as series_set, n.converged, o.id as series_set_id,
            {_names("names")} as names, {whole("first_year")} as first_year,
            {_cells("yearly_series", "values")}
    )
    where not isnan(value)
    """,
)

_STRUCTURES = View(
    "structures",
    "One row for each dependence structure, with the lags and thresholds that were chosen.",
    f"""
    select n.run_id, n.is_latest, n.name as dependence, {text("spec.kind")} as type,
        {whole("estimates.chosen.lags")} as lags, {whole("estimates.n_parameters")} as parameters,
        {number("estimates.thresholds[0]")} as first_threshold, {number("estimates.thresholds[1]")} as second_threshold,
        {text("estimates.chosen.drift_uncertainty")}::boolean as drift_uncertainty, n.converged, o.id as dependence_id
    from {named("dependence_structure")}
    """,
)

_COEFFICIENTS = View(
    "coefficients",
    "The coefficients of each structure's period equations. regime counts from 0, the lowest.",
    f"""
    select run_id, is_latest, dependence, "at" as regime, equations[place // len(terms) + 1] as equation,
        terms[place % len(terms) + 1] as term, value, standard_error, converged, dependence_id
    from (
        select n.run_id, n.is_latest, n.name as dependence, n.converged, o.id as dependence_id,
            {_names("estimates.equations")} as equations, {_names("estimates.terms")} as terms,
            unnest(errors.floats) as standard_error,
            {_cells("dependence_structure", "estimates.coefficients")}
        join stored_array_rows errors
            on errors.array_id = {text("estimates.standard_errors.array")} and errors.position = a.position
    )
    where not isnan(value)
    """,
)

_RELATIONS = View(
    "relations",
    "The weights of each cointegrating relation. For two series, beta is minus the second one's weight.",
    f"""
    select run_id, is_latest, dependence, 'z' || ("at" + 1) as relation, terms[place + 1] as term, value as weight,
        converged, dependence_id
    from (
        select n.run_id, n.is_latest, n.name as dependence, n.converged, o.id as dependence_id,
            {_names("estimates.relation_terms")} as terms,
            {_cells("dependence_structure", "estimates.relations")}
    )
    """,
)

_RESIDUALS = View(
    "residuals",
    "The estimated innovations of each structure's period equations.",
    f"""
    select run_id, is_latest, dependence, equations[place + 1] as equation, years["at" + 1] as year, value as residual,
        converged, dependence_id
    from (
        select n.run_id, n.is_latest, n.name as dependence, n.converged, o.id as dependence_id,
            {_names("estimates.equations")} as equations, y.integers as years,
            {_cells("dependence_structure", "residual_values")}
        join stored_array_rows y on y.array_id = {text("residual_years.array")}
    )
    where not isnan(value)
    """,
)

VIEWS = (_SERIES, _STRUCTURES, _COEFFICIENTS, _RELATIONS, _RESIDUALS)

"""Views of scenario sets and their index paths."""

from longevity.persistence.views.view import (
    FIRST_YEAR,
    LAST_YEAR,
    View,
    array_of,
    name_in_run,
    named,
    text,
    valuation_date,
    whole,
)


def _scenario_sets(*kinds: str, added: str = "") -> str:
    return f"""
    select n.run_id, n.is_latest, n.name as scenario_set, d.name as dependence, {whole("paths")} as paths,
        {text("seed")} as seed, {whole("valuation_year")} as valuation_year, {whole("horizon")} as horizon,
        {text("measure.kind")} as measure,
        json_extract(o.document, '$.measure.price_of_risk')::varchar as price_of_risk,
        {text("jump_off")} as jump_off, n.converged, o.id as scenario_set_id{added}
    from {named(*kinds)}
    {name_in_run("d", text("dependence.ref"))}
    """


_SCENARIO_SETS = View(
    "scenario_sets",
    "One row for each scenario set. seed is text, since it may be of any size, and is null for a central projection.",
    _scenario_sets(
        "scenario_set",
        "blend",
        "basis_projection",
        added=f", {valuation_date()} as valuation_date, {FIRST_YEAR} as first_year, {LAST_YEAR} as last_year",
    ),
    earlier={1: _scenario_sets("scenario_set")},
)

_BLEND_PATHS = View(
    "blend_paths",
    "The model that each path of a blend comes from. Its indices are in index_paths, under model_id and that path.",
    f"""
    select run_id, is_latest, scenario_set, path, names[number + 1] as model, weights[number + 1]::double as weight,
        last_year, converged, scenario_set_id, ids[number + 1] as model_id
    from (
        select n.run_id, n.is_latest, n.name as scenario_set, n.converged, o.id as scenario_set_id,
            {LAST_YEAR} as last_year,
            json_keys(o.document, '$.models.map') as names, json_extract_string(o.document, '$.weights[*]') as weights,
            json_extract_string(o.document, '$.models.map.*.ref') as ids,
            unnest(range(len(a.integers))) as path, unnest(a.integers) as number
        from {named("blend")}
        {array_of("a", "model_of_path")}
    )
    """,
    since=2,
)

_TRACKS = f"""
    select run_id, is_latest, scenario_set, parameter, {text("axis", "track")} as axis,
        {whole("first", "track")} as first, {whole("column", "track")} as start, {whole("length", "track")} as length,
        converged, id, values_id
    from (
        select n.run_id, n.is_latest, n.name as scenario_set, n.converged, o.id, {text("values.array")} as values_id,
            unnest(json_keys(o.document, '$.tracks.map')) as parameter,
            unnest(json_extract(o.document, '$.tracks.map.*')) as track
        from {named("scenario_set")}
    )"""

_INDEX_PATHS = View(
    "index_paths",
    "Each simulated index on each path, by year or by cohort. Paths count from 0.",
    f"""
    select run_id, is_latest, scenario_set, parameter, path, case when axis = 'period' then "at" end as year,
        case when axis = 'cohort' then "at" end as cohort, value, converged, id as scenario_set_id
    from (
        select tracks.*, paths.position as path, unnest(range(first, first + length)) as "at",
            unnest(paths.floats[start + 1 : start + length]) as value
        from stored_array_rows paths join ({_TRACKS}) tracks on paths.array_id = values_id
    )
    """,
)

VIEWS = (_SCENARIO_SETS, _BLEND_PATHS, _INDEX_PATHS)

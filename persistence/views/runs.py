"""Views of runs, names and warnings."""

from longevity.persistence.views.view import View, number, text

_OBJECTS = View(
    "objects",
    "Every stored object, once for each run and name it has. converged is false if any fit behind it did not.",
    f"""
    with recursive unconverged(id) as (
        select id from stored_objects o where kind = 'fitted_model' and {text("converged")} = 'false'
        union
        select link.object_id from stored_links link join unconverged on link.parent_id = unconverged.id
    )
    select e.object_id as run_id,
        coalesce(e.run_number = (select max(run_number) from stored_entries), false) as is_latest,
        n.section, n.name, o.kind as type, o.id as object_id, unconverged.id is null as converged
    from stored_objects o
    left join stored_names n on n.object_id = o.id
    left join (from stored_entries where run_number is not null) e on e.number = n.entry
    left join unconverged on unconverged.id = o.id
    """,
)

_WARNINGS = View(
    "warnings",
    "Every warning raised while making an object, by run.",
    """
    select run_id, is_latest, arg_min(name, (length(name), name)) as name, min(type) as type, warning, object_id
    from objects join (
        select id as object_id, unnest(json_extract_string(document, '$.cautions[*]')) as warning
        from stored_objects where contains(document, '"cautions":["')
    ) using (object_id)
    group by run_id, is_latest, object_id, warning
    """,
)


def _runs(later_columns: str) -> str:
    return f"""
    select e.object_id as run_id, n.is_latest, e.run_number as number, {text("study")} as study,
        {text("description")} as description, left({text("started_at")}, 26)::timestamp as started_at,
        {number("seconds")} as seconds, n.converged, coalesce(w.warnings, 0) as warnings,
        {text("software.map.longevity")} as longevity_version, {text("software.map.platform")} as platform,
        e.hash, e.previous_hash, {text("study_file")} as study_file, {text("study_text")} as study_text{later_columns}
    from (select *, lag(hash) over (order by number) as previous_hash from stored_entries) e
    join stored_objects o on o.id = e.object_id
    join objects n on n.object_id = e.object_id and n.run_id = e.object_id
    left join (select run_id, count(distinct warning) as warnings from warnings group by run_id) w
        on w.run_id = e.object_id
    order by e.number
    """


_RUNS = View(
    "runs",
    "One row for each run. started_at is in UTC. hash covers this run and all that was stored before it.",
    _runs(f", {text('currency')} as currency"),
    earlier={1: _runs("")},
)

VIEWS = (_OBJECTS, _WARNINGS, _RUNS)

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
    select n.run_id, coalesce(n.run_id = (select arg_max(run_id, number) from stored_runs), false) as is_latest,
        n.section, n.name, o.kind as type, o.id as object_id, unconverged.id is null as converged
    from stored_objects o
    left join stored_names n on n.object_id = o.id
    left join unconverged on unconverged.id = o.id
    """,
)

_WARNINGS = View(
    "warnings",
    "Every warning raised while making an object, by run.",
    """
    select run_id, is_latest, min(name) as name, min(type) as type, warning, object_id from (
        select n.*, unnest(json_extract_string(o.document, '$.cautions[*]')) as warning
        from objects n join stored_objects o on o.id = n.object_id
    ) group by run_id, is_latest, object_id, warning
    """,
)

_RUNS = View(
    "runs",
    "One row for each run of a study. started_at is in UTC.",
    f"""
    select r.run_id, n.is_latest, r.number, {text("study")} as study, {text("description")} as description,
        left({text("started_at")}, 26)::timestamp as started_at, {number("seconds")} as seconds, n.converged,
        coalesce(w.warnings, 0) as warnings, {text("software.map.longevity")} as longevity_version,
        {text("study_file")} as study_file, {text("study_text")} as study_text
    from stored_runs r
    join stored_objects o on o.id = r.run_id
    join objects n on n.object_id = r.run_id and n.run_id = r.run_id
    left join (select run_id, count(distinct warning) as warnings from warnings group by run_id) w
        on w.run_id = r.run_id
    order by r.number
    """,
)

VIEWS = (_OBJECTS, _WARNINGS, _RUNS)

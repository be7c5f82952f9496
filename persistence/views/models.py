"""Views of fitted models."""

from longevity.persistence.views.view import View, items, named, number, text, whole

_FITS = View(
    "fits",
    "How each model fits each of its populations. parameters counts those of the whole model.",
    f"""
    select run_id, is_latest, model, {text("spec.kind", "document")} as type, {text("name", "fit")} as population,
        {whole("cells", "fit")} as cells, {whole("n_parameters", "document")} as parameters,
        {number("log_likelihood", "fit")} as log_likelihood, {number("deviance", "fit")} as deviance,
        {number("explanation_ratio", "fit")} as explanation_ratio,
        coalesce({whole("bootstrap.refits", "document")}, 0) as refits, converged, model_id
    from (
        select n.run_id, n.is_latest, n.name as model, n.converged, o.id as model_id, o.document,
            unnest({items("fits")}) as fit
        from {named("fitted_model")}
    )
    """,
)

_PARAMETERS = View(
    "parameters",
    "Every age term and index of every model, by age, year or cohort. refit is 0 for the estimate itself.",
    f"""
    select run_id, is_latest, model, {text("name", "term")} as parameter, refit,
        (json_extract(term, '$.ages')::bigint[])[place + 1] as age,
        case when {text("axis", "term")} = 'period' then {whole("first", "term")} + place end as year,
        case when {text("axis", "term")} = 'cohort' then {whole("first", "term")} + place end as cohort,
        value, converged, model_id
    from (
        select terms.*, a.position as refit, unnest(range(len(a.floats))) as place, unnest(a.floats) as value
        from (
            select n.run_id, n.is_latest, n.name as model, n.converged, o.id as model_id,
                unnest(list_concat({items("parameters.age_effects")}, {items("parameters.indices")})) as term
            from {named("fitted_model")}
        ) terms
        join stored_array_rows a on a.array_id = {text("values.array", "term")}
    )
    where not isnan(value)
    """,
)

VIEWS = (_FITS, _PARAMETERS)

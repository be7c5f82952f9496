"""The view that derives death rates from stored index paths, as a scenario set does in Python."""

from collections.abc import Callable

from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.closure import HIGHEST_BASE_RATE
from longevity.persistence.views.view import View, named, text, whole

# In these pieces `c` is one draw of a law's coefficients (age x column), and `v` one path's index values.


def _coefficient(age: str, column: str) -> str:
    return f"c[({age} - first_age) * width + {column} + 1]"


def _index(age: str, position: str) -> str:
    return f"v[starts[{position}] + year - by_cohort[{position}] * {age} + 1]"


def _linear(age: str) -> str:
    terms = f"[{_coefficient(age, 'i')} * {_index(age, 'i')} for i in range(1, width)]"
    return f"({_coefficient(age, '0')} + list_sum({terms}))"


def _log1p(value: str) -> str:
    """log(1 + value) to full precision, which DuckDB has no function for. It fails at -1 and below."""
    return f"([case when 1 + u = 1 then u else ln(1 + u) * u / ((1 + u) - 1) end for u in [{value}]])[1]"


def _heligman_pollard(age: str) -> str:
    a, b, c, d, e, f, g, h = (_index(age, str(position)) for position in range(1, 9))
    childhood = f"exp({a} * pow({age} + exp({b}), exp({c})))"
    hump = f"case when {age} = 0 then 0 else exp({d} - exp({e}) * pow(ln(greatest({age}, 1)) - {f}, 2)) end"
    senescence = f"1 / (1 + exp(-{g} - {age} * {h}))"
    return "-" + _log1p(f"-({childhood} + {hump} + {senescence}) * exp({_coefficient(age, '0')})")


# m at an age, for each kind of rate law.
RATES: dict[str, Callable[[str], str]] = {
    "log_law": lambda age: f"exp({_linear(age)})",
    "logit_law": lambda age: _log1p(f"exp({_linear(age)})"),
    "heligman_pollard_law": _heligman_pollard,
}


def _fitted(age: str) -> str:
    return "case law " + " ".join(f"when '{kind}' then {rate(age)}" for kind, rate in RATES.items()) + " end"


# A least-squares line through the logits of the oldest fitted rates is a weighted sum of those logits.
_MIDDLE = "(top_age - (fit_ages - 1) / 2)"
_WEIGHT = f"(1 / fit_ages + 12 * (x - {_MIDDLE}) * (age - {_MIDDLE}) / (fit_ages * (fit_ages * fit_ages - 1)))"
_CLOSED = f"""1 / (1 + exp(list_sum([
    {_WEIGHT} * ln(1 / least({_fitted("x")}, {HIGHEST_BASE_RATE}) - 1)
    for x in range(top_age - fit_ages + 1, top_age + 1)
])))"""

_TRACKS = """
    select o.id, unnest(json_keys(o.document, '$.tracks.map')) as name,
        unnest(json_extract(o.document, '$.tracks.map.*')) as track
    from stored_objects o where kind = 'scenario_set'"""

_LAWS = f"""
    select o.id, {whole("valuation_year")} as valuation_year, {whole("horizon")} as horizon,
        unnest(json_keys(o.document, '$.laws.map')) as population,
        unnest(json_extract(o.document, '$.laws.map.*')) as body
    from stored_objects o where kind = 'scenario_set'"""

_FIRST_AGE = f"{text('ages[0]', 'body')}::double::bigint"

_PLACES = f"""
    select id, population, any_value(body) as body,
        list({whole("column", "track")} - {whole("first", "track")} order by place) as starts,
        list(({text("axis", "track")} = 'cohort')::bigint order by place) as by_cohort
    from (
        select id, population, body, unnest(json_extract_string(body, '$.index_names[*]')) as name,
            unnest(range(json_array_length(body, '$.index_names')::bigint)) as place
        from ({_LAWS})
    ) join ({_TRACKS}) using (id, name)
    group by id, population"""

_TERMS = f"""
    select n.run_id, n.is_latest, n.name as scenario_set, n.converged, o.id, population, starts, by_cohort,
        {text("kind", "body")} as law, json_extract(header.shape, '$[2]')::bigint as width, {_FIRST_AGE} as first_age,
        {text("ages[#-1]", "body")}::double::bigint as top_age, {whole("closure.fit_ages")} as fit_ages,
        {text("values.array")} as values_id, header.id as coefficients_id,
        case when {text("seed")} is null then 0 else json_extract(header.shape, '$[0]')::bigint - 1 end as refits
    from {named("scenario_set")}
    join ({_PLACES}) places on places.id = o.id
    join stored_arrays header on header.id = {text("coefficients.array", "body")}"""

_BY_PATH = f"""
    select terms.*, paths.position as path, paths.floats as v, draws.floats as c, unnest([true]) as fence
    from stored_array_rows paths
    join ({_TERMS}) terms on paths.array_id = values_id
    join stored_array_rows draws on draws.array_id = coefficients_id
        and draws.position = case when refits = 0 then 0 else 1 + paths.position % refits end"""

_CELLS = f"""
    select id, population, age, unnest(range(valuation_year + 1, valuation_year + horizon + 1)) as year,
        unnest(range(valuation_year + 1 - age, valuation_year + horizon + 1 - age)) as cohort
    from (select *, unnest(range({_FIRST_AGE}, {MAX_AGE + 1})) as age from ({_LAWS}))"""

# The product of paths and cells must stream, so that a LIMIT ends it early. Hence no WITH clause, and the
# one-element unnest above, a fence that keeps the optimiser from joining the cells first.
_OF_ONE_MODEL = f"""
    select run_id, is_latest, scenario_set, population, path, age, year, cohort, m, 1 - exp(-m) as q,
        age > top_age as is_closed, converged, id as scenario_set_id
    from (
        select *, case when age <= top_age then {_fitted("age")} else {_CLOSED} end as m
        from ({_BY_PATH}) join ({_CELLS}) using (id, population)
    )
    """

# A blend has the populations and the ages that all of its models have.
_AGES_OF_BLENDS = f"""
    select blend_id, population, max({_FIRST_AGE}) as youngest_age
    from (
        select o.id as blend_id, len(json_keys(o.document, '$.models.map')) as models,
            unnest(json_extract_string(o.document, '$.models.map.*.ref')) as id
        from stored_objects o where kind = 'blend'
    ) join ({_LAWS}) using (id)
    group by blend_id, population, models having count(*) = models"""

# A model can have several names in a run, and a blend must have each of its paths once.
_TERMS_OF_BLENDS = f"""
    select b.run_id, b.is_latest, b.scenario_set, b.converged, b.scenario_set_id, b.path, b.last_year, model.*,
        shared.youngest_age
    from blend_paths b
    join (
        select distinct id, population, starts, by_cohort, law, width, first_age, top_age, fit_ages, values_id,
            coefficients_id, refits
        from ({_TERMS})
    ) model on model.id = b.model_id
    join ({_AGES_OF_BLENDS}) shared on shared.blend_id = b.scenario_set_id and shared.population = model.population"""

_BLENDS_BY_PATH = f"""
    select terms.*, paths.floats as v, draws.floats as c, unnest([true]) as fence
    from stored_array_rows paths
    join ({_TERMS_OF_BLENDS}) terms on paths.array_id = values_id and paths.position = terms.path
    join stored_array_rows draws on draws.array_id = coefficients_id
        and draws.position = case when refits = 0 then 0 else 1 + paths.position % refits end"""

_OF_BLENDS = f"""
    select run_id, is_latest, scenario_set, population, path, age, year, cohort, m, 1 - exp(-m) as q,
        age > top_age as is_closed, converged, scenario_set_id
    from (
        select *, case when age <= top_age then {_fitted("age")} else {_CLOSED} end as m
        from ({_BLENDS_BY_PATH}) join ({_CELLS}) using (id, population)
        where year <= last_year and age >= youngest_age
    )
    """

_SCENARIO_RATES = View(
    "scenario_rates",
    "The central rate m and q = 1 - exp(-m), by path, age and year, to age 120. Derived on demand: filter it.",
    f"{_OF_ONE_MODEL} union all {_OF_BLENDS}",
    earlier={1: _OF_ONE_MODEL},
)

VIEWS = (_SCENARIO_RATES,)

"""The view that derives death rates from stored index paths, as a scenario set does in Python."""

from collections.abc import Callable

from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.closure import HIGHEST_BASE_RATE
from longevity.domain.mortality.status import STATUSES, table_name
from longevity.persistence.views.view import FIRST_YEAR, LAST_YEAR, View, named, parent, text, whole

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

_CELLS_IN_FORMAT_1 = f"""
    select id, population, age, unnest(range(valuation_year + 1, valuation_year + horizon + 1)) as year,
        unnest(range(valuation_year + 1 - age, valuation_year + horizon + 1 - age)) as cohort
    from (select *, unnest(range({_FIRST_AGE}, {MAX_AGE + 1})) as age from ({_LAWS}))"""

# Each table of a scheme, with the national population that it follows. Its ratios are age x year.
_SCHEME_TABLES = f"""
    select id, own_population, first_year, last_year, scheme_first_year, array_id, population, national_from,
        level_place, followers
    from (
        select o.id, {FIRST_YEAR} as first_year, {LAST_YEAR} as last_year, scheme.id as scheme_id,
            {whole("first_year", "scheme.document")} as scheme_first_year,
            unnest(json_keys(scheme.document, '$.ratios.map')) as own_population,
            unnest(json_extract_string(scheme.document, '$.ratios.map.*.array')) as array_id
        from stored_objects o {parent("scheme", "scheme")} where o.kind = 'scenario_set'
    ) join (
        select id as scheme_id, unnest(json_keys(document, '$.follows.map')) as follower,
            len(json_keys(document, '$.follows.map')) as followers,
            unnest(range(1, len(json_keys(document, '$.follows.map')) + 1)) as level_place,
            unnest(json_extract_string(document, '$.follows.map.*')) as population
        from stored_objects where kind = 'scheme'
    ) using (scheme_id) join (
        select id as scheme_id, unnest(json_keys(document, '$.youngest_national_ages.map')) as population,
            unnest(json_extract_string(document, '$.youngest_national_ages.map.*'))::bigint as national_from
        from stored_objects where kind = 'scheme'
    ) using (scheme_id, population)
    where own_population in ({", ".join(f"follower || '{table_name('', status)}'" for status in STATUSES)})"""

# A grid's last row is that of the highest age.
_AGE_OF_ROW = f"{MAX_AGE + 1} - json_extract(header.shape, '$[0]')::bigint + position"

# `population` and `age` are those of the law, and `own_population` and `own_age` those that are shown.
_CELLS = f"""
    select id, population, age, year, population as own_population, age as own_age, 1.0::double as ratio,
        null::bigint as level_place, null::bigint as drift_place
    from (
        select id, population, age, unnest(range(first_year, last_year + 1)) as year
        from (select *, unnest(range({_FIRST_AGE}, {MAX_AGE + 1})) as age from ({_LAWS}))
        join (
            select o.id, {FIRST_YEAR} as first_year, {LAST_YEAR} as last_year
            from stored_objects o where kind = 'scenario_set'
        ) using (id)
    )
    union all
    select id, population, greatest(own_age, national_from), year, own_population, own_age,
        floats[least(greatest(year - scheme_first_year + 1, 1), len(floats))],
        level_place, followers + year - scheme_first_year + 1
    from (
        select tables.*, floats, {_AGE_OF_ROW} as own_age, unnest(range(first_year, last_year + 1)) as year
        from ({_SCHEME_TABLES}) tables
        join stored_array_rows using (array_id) join stored_arrays header on header.id = array_id
    )"""

# The product of paths and cells must stream, so that a LIMIT ends it early. Hence no WITH clause, and the
# one-element unnest above, a fence that keeps the optimiser from joining the cells first.
_IN_FORMAT_1 = f"""
    select run_id, is_latest, scenario_set, population, path, age, year, cohort, m, 1 - exp(-m) as q,
        age > top_age as is_closed, converged, id as scenario_set_id
    from (
        select *, case when age <= top_age then {_fitted("age")} else {_CLOSED} end as m
        from ({_BY_PATH}) join ({_CELLS_IN_FORMAT_1}) using (id, population)
    )
    """


# By path: each population's level, and then each year's drift.
_SCHEME_FACTORS = f"""
    select o.id, position as path, floats as factors
    from stored_objects o join stored_array_rows on array_id = {text("scheme_factors.array")}
    where o.kind = 'scenario_set'"""


def _rates_on(paths: str, condition: str, set_id: str) -> str:
    """The scheme's factors are joined first. Joined last, they would make DuckDB build the whole product."""
    return f"""
    select run_id, is_latest, scenario_set, own_population as population, path, own_age as age, year,
        year - own_age as cohort, m, 1 - exp(-m) as q, is_closed, converged, {set_id} as scenario_set_id
    from (
        select *, age > top_age and population = own_population as is_closed,
            ratio * coalesce(factors[level_place] * factors[drift_place], 1)
                * case when age <= top_age then {_fitted("age")} else {_CLOSED} end as m
        from (
            select *, unnest([true]) as last_fence from ({paths}) left join ({_SCHEME_FACTORS}) using (id, path)
        ) join ({_CELLS}) using (id, population)
        where {condition}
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

# The first column of a basis's forces is for the year before those that are projected.
_OF_BASES = f"""
    select run_id, is_latest, scenario_set, population, 0 as path, age, year, year - age as cohort, m, 1 - exp(-m) as q,
        false as is_closed, converged, scenario_set_id
    from (
        select sets.*, {_AGE_OF_ROW} as age, first_year + unnest(range(len(floats) - 1)) as year,
            unnest(floats[2:]) as m
        from (
            select n.run_id, n.is_latest, n.name as scenario_set, n.converged, o.id as scenario_set_id,
                {FIRST_YEAR} as first_year, unnest(json_keys(o.document, '$.forces.map')) as population,
                unnest(json_extract_string(o.document, '$.forces.map.*.array')) as array_id
            from {named("basis_projection")}
        ) sets
        join stored_array_rows using (array_id) join stored_arrays header on header.id = array_id
    )
    """

_OF_MODELS = _rates_on(_BY_PATH, "true", "id")
_OF_BLENDS = _rates_on(_BLENDS_BY_PATH, "year <= last_year and age >= youngest_age", "scenario_set_id")

_SCENARIO_RATES = View(
    "scenario_rates",
    "The central rate m and q = 1 - exp(-m), by path, age and year, to age 120. Derived on demand: filter it.",
    f"{_OF_MODELS} union all {_OF_BLENDS} union all {_OF_BASES}",
    earlier={1: _IN_FORMAT_1},
)

VIEWS = (_SCENARIO_RATES,)

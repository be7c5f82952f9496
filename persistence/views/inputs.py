"""Views of the data that was read."""

from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.life_insurance_book import LifeInsuranceBook
from longevity.persistence.views.view import View, array_of, columns_of, date, named, number, parent, text, whole

_SURFACES = View(
    "surfaces",
    "Observed mortality. A surface s was selected from s.origin, the data as read. last_age is null in an open group.",
    f"""
    select run_id, is_latest, surface, population, sex, ages[place + 1] as age,
        coalesce(ages[place + 2] - 1, top_age) as last_age, year, nullif(deaths, 'nan') as deaths,
        nullif(exposure, 'nan') as exposure,
        nullif(case when exposure is null then given when exposure > 0 then deaths / exposure end, 'nan') as m,
        surface_id
    from (
        select n.run_id, n.is_latest, n.name as surface, {text("name", "who.document")} as population,
            {text("sex", "who.document")} as sex, ages.integers as ages, {whole("last_age")} as top_age,
            first.position as place, unnest(years.integers) as year, unnest(first.floats) as given,
            unnest(case when exposures.floats is not null then first.floats end) as deaths,
            unnest(exposures.floats) as exposure, o.id as surface_id
        from {named("mortality_surface")}
        {parent("who", "population")}
        {array_of("ages", "ages")}
        {array_of("years", "years")}
        join stored_array_rows first
            on first.array_id = coalesce({text("death_values.array")}, {text("given_rates.array")})
        left {array_of("exposures", "exposure_values")} and exposures.position = first.position
    )
    """,
)

_POLICY_COLUMNS = {
    name: "texts" if spec.is_text else "floats"
    for book in (AnnuityBook, LifeInsuranceBook)
    for name, spec in book.specs.items()
}
_PARTS_OF_A_BASIS = ("table", "improvement", "before_retirement", "dependants")
_IN_FORMAT_1 = (
    *("population", "age", "annual_amount", "policy_id", "deferment", "escalation", "guarantee", "frequency", "timing"),
    *("rating", "reversion", "spouse_population", "spouse_age", "spouse_rating"),
    *("sum_assured", "term", "annual_premium", "premium_term"),
)


def _policies(added: tuple[str, ...]) -> str:
    """Columns that were added later come last, so that the others keep their places."""
    first = {name: _POLICY_COLUMNS[name] for name in _IN_FORMAT_1}
    lists = first | {name: _POLICY_COLUMNS[name] for name in added}
    blank = {"floats": "'nan'", "texts": "''"}
    last = "".join(f', nullif(unnest(c."{name}"), {blank[lists[name]]}) as "{name}"' for name in added)
    return f"""
    select n.run_id, n.is_latest, n.name as book, n.type, unnest(range(len(c.age))) as policy,
        {", ".join(f'unnest(c."{name}") as "{name}"' for name in first)}, n.object_id as book_id{last}
    from objects n join ({columns_of([AnnuityBook.kind, LifeInsuranceBook.kind], lists)}) c
        on c.id = n.object_id
    """


_POLICIES = View(
    "policies",
    "Each policy of each book, counted from 0. A column that the book was not given is null, and has its default.",
    _policies(tuple(name for name in _POLICY_COLUMNS if name not in _IN_FORMAT_1)),
    earlier={1: _policies(())},
)


_POLICY_LABELS = View(
    "policy_labels",
    "Each policy's entry in each column of the user's own that its book kept. Join policies on book_id and policy.",
    f"""
    select run_id, is_latest, book, unnest(range(len(texts))) as policy, label, unnest(texts) as value, book_id
    from (
        select n.run_id, n.is_latest, n.name as book, o.id as book_id,
            unnest(json_keys(o.document, '$.labels.map')) as label,
            unnest(json_extract_string(o.document, '$.labels.map.*.array')) as array_id
        from objects n join stored_objects o on o.id = n.object_id
        where o.kind in ('{AnnuityBook.kind}', '{LifeInsuranceBook.kind}')
    ) join stored_array_rows using (array_id)
    """,
    since=2,
)


def _curves(added: str) -> str:
    return f"""
    select n.run_id, n.is_latest, n.name as curve, unnest(times.floats) as maturity, unnest(rates.floats) as spot_rate,
        {", ".join(f"{text(name)} as {name}" for name in ("compounding", "interpolation", "extrapolation"))},
        o.id as curve_id{added}
    from {named("yield_curve")}
    {array_of("times", "maturities")}
    {array_of("rates", "spot_rates")}
    """


_CURVES = View(
    "curves",
    "The spot rates of each yield curve, as fractions, by maturity in years.",
    _curves(f", {date('valuation_date')} as valuation_date"),
    earlier={1: _curves("")},
)

_PRICING_TABLES = View(
    "pricing_tables",
    "The death probabilities of each pricing table.",
    f"""
    select run_id, is_latest, pricing_table, population, unnest(range({MAX_AGE} - len(floats), {MAX_AGE})) as age,
        1 - exp(-unnest(floats)) as q, converged, pricing_table_id
    from (
        select n.run_id, n.is_latest, n.name as pricing_table, n.converged, o.id as pricing_table_id,
            unnest(json_keys(o.document, '$.rates.map')) as population,
            unnest(json_extract_string(o.document, '$.rates.map.*.array')) as array_id
        from {named("pricing_table")}
    ) join stored_array_rows using (array_id)
    """,
)


def _grids(kind: str, field: str, name: str, figure: str) -> str:
    """An age x year grid for each population. One that holds in every year has a null year."""
    return f"""
    select run_id, is_latest, {name}, population, {whole("first_age", "grid")} + position as age,
        {whole("first_year", "grid")} + unnest(range(len(floats))) as year, unnest(floats) as {figure}, {name}_id
    from (
        select n.run_id, n.is_latest, n.name as {name}, o.id as {name}_id,
            unnest(json_keys(o.document, '$.{field}.map')) as population,
            unnest(json_extract(o.document, '$.{field}.map.*')) as grid
        from {named(kind)}
    ) join stored_array_rows on array_id = {text("values.array", "grid")}
    """


_IMPROVEMENT_SCALES = View(
    "improvement_scales",
    "The yearly improvements of each scale, as fractions. The year is null in a scale by age alone.",
    _grids("improvement_scale", "rates", "scale", "improvement"),
    since=2,
)

_GENERATIONAL_TABLES = View(
    "generational_tables",
    "The death probabilities of each generational table, by age and calendar year.",
    _grids("generational_table", "q", "generational_table", "q"),
    since=2,
)

_BASES = View(
    "bases",
    "One row for each mortality basis. Its projected rates are in scenario_rates, and its parts have their own views.",
    f"""
    select n.run_id, n.is_latest, n.name as basis, {whole("base_year")} as base_year,
        try_cast({text("improvement")} as double) as flat_improvement,
        {number("rate", "improvement.document")} as long_term_rate,
        coalesce({text("multiplier.map")}, {text("multiplier")}) as multiplier,
        coalesce({text("age_shift.map")}, {text("age_shift")}) as age_shift, o.id as basis_id,
        {", ".join(f"{text(f'{part}.ref')} as {part}_id" for part in _PARTS_OF_A_BASIS)}
    from {named("mortality_basis")}
    left {parent("improvement", "improvement")}
    """,
    since=2,
)

_MEMBER_DATA = View(
    "member_data",
    "Each book and each set of members' records. Unless it is in_aggregate, the store has every member's details.",
    f"""
    select n.run_id, n.is_latest, n.name, n.type, {text("aggregate_of")} is not null as in_aggregate, n.object_id
    from {named(AnnuityBook.kind, LifeInsuranceBook.kind, "experience")}
    """,
    since=2,
)

VIEWS = (
    _SURFACES,
    _POLICIES,
    _POLICY_LABELS,
    _CURVES,
    _PRICING_TABLES,
    _IMPROVEMENT_SCALES,
    _GENERATIONAL_TABLES,
    _BASES,
    _MEMBER_DATA,
)

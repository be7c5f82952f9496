"""Views of the data that was read."""

from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.life_insurance_book import LifeInsuranceBook
from longevity.persistence.views.view import View, array_of, columns_of, named, parent, text, whole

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

_POLICIES = View(
    "policies",
    "Each policy of each book, counted from 0. A column that the book was not given is null, and has its default.",
    f"""
    select n.run_id, n.is_latest, n.name as book, n.type, unnest(range(len(c.age))) as policy,
        {", ".join(f'unnest(c."{name}") as "{name}"' for name in _POLICY_COLUMNS)}, n.object_id as book_id
    from objects n join ({columns_of([AnnuityBook.kind, LifeInsuranceBook.kind], _POLICY_COLUMNS)}) c
        on c.id = n.object_id
    """,
)

_CURVES = View(
    "curves",
    "The spot rates of each yield curve, as fractions, by maturity in years.",
    f"""
    select n.run_id, n.is_latest, n.name as curve, unnest(times.floats) as maturity, unnest(rates.floats) as spot_rate,
        {", ".join(f"{text(name)} as {name}" for name in ("compounding", "interpolation", "extrapolation"))},
        o.id as curve_id
    from {named("yield_curve")}
    {array_of("times", "maturities")}
    {array_of("rates", "spot_rates")}
    """,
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

VIEWS = (_SURFACES, _POLICIES, _CURVES, _PRICING_TABLES)

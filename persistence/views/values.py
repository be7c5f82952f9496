"""Views of valuations and hedges."""

from longevity.persistence.views.view import (
    View,
    array_of,
    items,
    name_in_run,
    named,
    number,
    parent,
    text,
    valuation_date,
    whole,
)

_RISK_MEASURES = View(
    "risk_measures",
    "Every risk measure of every valuation, with its Monte Carlo standard error. Tail measures have a level.",
    f"""
    select run_id, is_latest, valuation, {text("measure", "e")} as measure, {number("level", "e")} as level,
        {number("value", "e")} as value, {number("standard_error", "e")} as standard_error, converged, valuation_id
    from (
        select n.run_id, n.is_latest, n.name as valuation, n.converged, o.id as valuation_id,
            unnest({items("risk.estimates")}) as e
        from {named("valuation")}
    )
    """,
)

_FIGURES = {
    "mean": "max(value) filter (measure = 'mean')",
    "mean_standard_error": "max(standard_error) filter (measure = 'mean')",
    **{name: f"max(value) filter (measure = '{name}')" for name in ("standard_deviation", "skewness", "kurtosis")},
    **{
        f"{measure}_{digits}": f"max(value) filter (measure = '{measure}' and level = '0.{digits}'::double)"
        for digits in ("95", "995")
        for measure in ("value_at_risk", "cte")
    },
}


def _valuations(added: str) -> str:
    return f"""
    select n.run_id, n.is_latest, n.name as valuation, i.name as instrument, contract.kind as instrument_type,
        s.name as scenario_set, c.name as curve, {text("measure.kind", "scenarios.document")} as measure,
        json_extract(scenarios.document, '$.measure.price_of_risk')::varchar as price_of_risk,
        {whole("paths", "scenarios.document")} as paths,
        {whole("valuation_year", "scenarios.document")} as valuation_year,
        {", ".join(f"risk.{name}" for name in _FIGURES)}, n.converged, o.id as valuation_id{added}
    from {named("valuation")}
    {parent("scenarios", "scenarios")}
    {parent("contract", "instrument")}
    {name_in_run("i", "contract.id")}
    {name_in_run("s", "scenarios.id")}
    {name_in_run("c", text("curve.ref"))}
    join (
        select valuation_id, {", ".join(f"{figure} as {name}" for name, figure in _FIGURES.items())}
        from risk_measures group by valuation_id
    ) risk on risk.valuation_id = o.id
    """


_VALUATIONS = View(
    "valuations",
    "One row for each valuation, signed from the holder's side. A hedge h has h.unhedged and h.hedged.",
    _valuations(f", {valuation_date('scenarios.document')} as valuation_date"),
    earlier={1: _valuations("")},
)

_PATH_VALUES = View(
    "path_values",
    "The present value of each valuation on each path. Paths count from 0.",
    f"""
    select n.run_id, n.is_latest, n.name as valuation, unnest(range(len(a.floats))) as path,
        unnest(a.floats) as present_value, n.converged, o.id as valuation_id
    from {named("valuation")}
    join stored_array_rows a on a.array_id = {text("present_values.array")}
    """,
)

_CASH_FLOWS = View(
    "cash_flows",
    "The mean cash flow of each valuation at each time, in years. Their present values add up to its mean.",
    f"""
    select run_id, is_latest, valuation, time, expected_cash_flow, discount_factor,
        discount_factor * expected_cash_flow as present_value, converged, valuation_id
    from (
        select n.run_id, n.is_latest, n.name as valuation, unnest(times.floats) as time,
            unnest(flows.floats) as expected_cash_flow, unnest(factors.floats) as discount_factor, n.converged,
            o.id as valuation_id
        from {named("valuation")}
        {array_of("times", "payment_times")}
        {array_of("flows", "expected_cash_flows")}
        {array_of("factors", "discount_factors")}
    )
    """,
)

_HEDGES = View(
    "hedges",
    "One row for each hedge. variance_reduction is a fraction, on fresh paths; the lowest is over all models.",
    f"""
    select n.run_id, n.is_latest, n.name as hedge, {text("settings.objective.kind")} as objective,
        {text("settings.target")} as target, s.name as scenario_set,
        {number("risk.estimates[0].value", "unhedged.document")} as unhedged_mean,
        {number("cost.value")} as cost, {number("cost.standard_error")} as cost_standard_error,
        judged.variance_reduction, judged.variance_reduction_standard_error, judged.lowest_variance_reduction,
        {number("in_sample_variance_reduction.value")} as in_sample_variance_reduction,
        n.converged, o.id as hedge_id, unhedged.id as unhedged_id, hedged.id as hedged_id
    from {named("hedge")}
    {parent("hedged", "hedged")}
    {parent("unhedged", "unhedged")}
    {name_in_run("s", text("scenarios.ref", "hedged.document"))}
    join (
        select analysis_id, min(effectiveness) as lowest_variance_reduction,
            min(effectiveness) filter (judged_on = calibrated_on) as variance_reduction,
            min(standard_error) filter (judged_on = calibrated_on) as variance_reduction_standard_error
        from hedge_effectiveness join stored_objects e on e.id = analysis_id
        where measure = 'variance' and calibrated_on = json_keys(e.document, '$.scenarios.map')[1]
        group by analysis_id
    ) judged on judged.analysis_id = {text("effectiveness.ref")}
    """,
)

_HEDGE_POSITIONS = View(
    "hedge_positions",
    "The units of each instrument that a hedge holds. position counts from 1.",
    f"""
    select run_id, is_latest, hedge, position, {text("name", "held")} as instrument, o.kind as instrument_type,
        {number("quantity", "held")} as notional, {number("fixed_rate")} as fixed_rate,
        {number("quantity", "held")} * unit_costs[position] as cost, converged, hedge_id
    from (
        select h.*, costs.floats as unit_costs, unnest({items("positions", "portfolio.document")}) as held,
            unnest(range(json_array_length(portfolio.document, '$.positions')::bigint)) as position
        from hedges h
        join stored_objects made on made.id = h.hedge_id
        join stored_array_rows costs on costs.array_id = {text("unit_costs.array", "made.document")}
        join stored_objects hedged on hedged.id = h.hedged_id
        {parent("portfolio", "instrument", of="hedged")}
    )
    join stored_objects o on o.id = {text("instrument.ref", "held")}
    where position > 0
    """,
)

_HEDGE_PRICES = View(
    "hedge_prices",
    "For one unit of each instrument of a hedge: its cost, the risk of what it pays, and the seller's Sharpe ratio.",
    f"""
    select run_id, is_latest, hedge, p.position, instrument, costs.floats[p.position] as unit_cost,
        {number("risk.estimates[1].value", "unit.document")} as standard_deviation,
        unit_cost / standard_deviation as sharpe_ratio, converged, hedge_id
    from hedge_positions p
    join stored_objects made on made.id = hedge_id
    join stored_array_rows costs on costs.array_id = {text("unit_costs.array", "made.document")}
    {parent("hedged", "hedged", of="made")}
    join stored_objects unit on unit.id = json_extract_string(hedged.document, '$.parts[*].ref')[p.position + 1]
    """,
    since=2,
)

VIEWS = (_RISK_MEASURES, _VALUATIONS, _PATH_VALUES, _CASH_FLOWS, _HEDGES, _HEDGE_POSITIONS, _HEDGE_PRICES)

"""The first page and the terminal's screen, against the store's views and against appraising again."""

import ast
import html
import re
from importlib.resources import files
from pathlib import Path

import pytest

import longevity as lg
from longevity.cli.summary import print_outcome
from longevity.plots.style import in_currency
from longevity.reporting.paper.case import Case
from longevity.reporting.paper.consequences import consequences, warnings_in
from longevity.reporting.paper.decision import decision_in
from longevity.reporting.paper.warning_kinds import KINDS
from support import CURVE, any_model_warnings, longevity_here, small_study


def kroner(amount):
    """Three digits of an amount of millions or billions, written without the package's help."""
    size, suffix = (1e9, "bn") if abs(amount) >= 999.5e6 else (1e6, "m")
    assert abs(amount) >= 1e6
    return f"{'-' * (amount < 0)}DKK {abs(amount) / size:#.3g}".removesuffix(".") + suffix


def signed(amount):
    return "+" * (amount > 0) + kroner(amount)


def text_of(path, start, end):
    part = re.search(f"{start}.*?{end}", path.read_text(encoding="utf-8"), re.DOTALL)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def section(scheme, name):
    return text_of(scheme.report, f'<section id="{name}">', "</section>")


@pytest.fixture(params=["page", "screen"])
def shown(request, scheme):
    if request.param == "page":
        return text_of(scheme.report, "<header", "</header>")
    return " ".join(scheme.out.split())


def test_it_says_what_is_owed_and_how_wrong_that_could_be(scheme, shown):
    [mean] = scheme.rows("select -avg(present_value) as owed from path_values where valuation = 'whole_scheme'")
    [alone] = scheme.rows("select value_at_risk from appraisals where option = 'do nothing'")
    owed, loss = mean["owed"], alone["value_at_risk"]
    assert f"what is owed is {kroner(owed)} at 30 September 2014" in shown
    assert f"1 in 20 chance that mortality makes it at least {kroner(loss)} ({loss / owed:.1%}) higher" in shown


def test_the_options_stand_side_by_side_from_the_best(scheme, shown):
    rows = scheme.rows("from appraisals order by rank")
    assert [row["option"] for row in rows] == ["swap_on_men", "do nothing", "one_forward"]
    swap, alone, forward = (
        " ".join(
            [*(kroner(row[name]) for name in ("value_at_risk", "break_even_cost", "cost")), signed(row["net_value"])]
        )
        if row["cost"]
        else kroner(row["value_at_risk"])
        for row in rows
    )
    assert (
        f"Swap on men a swap on 1,000 members {swap} yes Do nothing keep the risk {alone} "
        f"One forward one q-forward on a mortality index {forward} no"
    ) in shown
    best = rows[0]
    assert f"is swap on men. It costs {kroner(best['cost'])} and is worth {kroner(best['break_even_cost'])}" in shown
    assert f"fee of 1.00% now, swap on men breaks even with doing nothing at {best['break_even_fee']:.2%}." in shown


def test_the_assumptions_are_ranked_by_their_effect(scheme, shown):
    effect = {row["assumption"]: -row["change"] for row in scheme.rows("from sensitivities")}
    years = {row["population"]: row["cohort"] for row in scheme.rows("from life_expectancies where years_ahead = 0")}
    effects = [effect["life_expectancy"], 25 * effect["interest_rate"], effect["long_term_rate"]]
    assert effects == sorted(effects, reverse=True)
    life, interest, improvement = (re.escape(signed(one)) for one in effects)
    assert re.search(
        f"at 65: men {years['male']:.1f} years and women {years['female']:.1f} years a year more {life} .*"
        f"Discount rate 3.00% a year 0.25% lower {interest} .*Future improvements 1.50% a year .* {improvement}",
        shown,
    )


def test_the_screen_is_one_screen_and_show_has_the_rest(scheme):
    lines = (scheme.out + scheme.err).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 120
    assert "Warning: Columns that were not used: branch. " in scheme.err
    everything = longevity_here(scheme.folder, *re.search("run: longevity (show .*)", scheme.err)[1].split())
    assert b"hedges.one_forward: Hedge(" in everything.stdout
    warnings = scheme.rows("select distinct warning from warnings")
    assert f"{len(warnings)} warning" in scheme.err
    assert all(row["warning"] in everything.stderr.decode() for row in warnings)


def test_each_hedge_has_its_quoted_cost_its_break_even_price_and_its_risk_margin(scheme):
    rows = {row["option"]: row for row in scheme.rows("from appraisals")}
    text, margin = section(scheme, "hedges"), kroner(rows["do nothing"]["risk_margin"])
    for name, quote, break_even in (
        ("swap_on_men", "a fee of 1.00%", "a fee of {break_even_fee:.2%}"),
        ("one_forward", "a Sharpe ratio of 0.90", "a Sharpe ratio of {break_even_sharpe_ratio:.2f}"),
    ):
        row = rows[name]
        assert f"margin goes from {margin} to {kroner(row['risk_margin'])}." in text
        assert f"Its expected cost is {kroner(row['cost'])}, at {quote}." in text
        assert f"It breaks even with doing nothing at {break_even.format(**row)}." in text
        assert f"{row['funding_level']:.1%} {row['funding_level_at_risk']:.1%}" in text
    whole = text_of(scheme.report, "<body>", '<section id="data">')
    assert not re.search(r"cost (is |of )?(DKK )?0(?![.\d])|premium of 0\.00%|no price", whole)


def test_the_sections_have_the_stores_figures(scheme):
    variances = {row["source"]: row["variance"] for row in scheme.rows("from risks_left where option = 'do nothing'")}
    share = variances["level"] / sum(max(one, 0) for one in variances.values())
    assert f"its basis today {kroner(variances['level'] ** 0.5)} {share:.1%}" in section(scheme, "risk")
    for row in scheme.rows("from life_expectancies"):
        cells = f"{row['population']} 65 {2014 + row['years_ahead']} {row['cohort']:.1f} {row['period']:.1f}"
        assert cells in section(scheme, "basis")
    for row in scheme.rows("from credibility"):
        assert f"{row['ratio']:.1%} {row['credibility']:.1%} {row['estimate']:.1%}" in section(scheme, "basis")
    [flows] = scheme.rows(
        "select -sum(expected_cash_flow) as total, -sum(expected_cash_flow) filter (time > 5 and time <= 10) as later, "
        "sum(time * expected_cash_flow / 1.03 ** time) / sum(expected_cash_flow / 1.03 ** time) as duration "
        "from cash_flows where valuation = 'whole_scheme'"
    )
    for fact in (
        f"add up to {kroner(flows['total'])}",
        f"6 to 10 {kroner(flows['later'])}",
        f"{flows['duration']:.1f} years",
    ):
        assert fact in section(scheme, "cash-flows")
    assert "2,000 members" in section(scheme, "scheme")


def test_the_basis_and_the_benefits_are_named(scheme):
    text = section(scheme, "basis")
    assert "The table in the file “made up table”, for" in text
    assert "Pensions are paid yearly; each payment is in arrears." in text


def test_two_sets_of_paths_are_reconciled_and_a_centred_mean_has_no_simulation_error(scheme):
    [alone] = scheme.rows("from appraisals where option = 'do nothing'")
    text = section(scheme, "risk")
    loss, spread = kroner(alone["value_at_risk"]), kroner(alone["standard_deviation"])
    assert f"loss of {loss} and a standard deviation of {spread}. Two sets differ by simulation error" in text
    assert "the best estimate is the value on the basis" in text
    assert "best estimate has a simulation error" not in text


def test_what_is_left_out_comes_from_the_study(scheme, full_report):
    text = section(scheme, "left-out")
    for fact in (
        "data ends in 2012, and the valuation is in 2014",
        "assumed that the yearly increase of a pension in payment is 2%.",
        "one forward after 5 years",
        "Spouses' pensions",
        "They are taken as certain",
    ):
        assert fact in text
    assert not re.search("Prices|level of mortality|own deaths|deferred pension", text)
    other = text_of(full_report, '<section id="left-out">', "</section>")
    assert "There is none for main and robust" in other
    assert "no funding level" in other


def appraised(hedges, **settings):
    with any_model_warnings():
        return lg.appraise(hedges, holder="scheme", **settings)


def decided(appraisal):
    with in_currency("$"):
        return decision_in(Case(lg.record_run({"choice": appraisal})))


def test_the_choice_turns_where_the_page_says_that_it_does(hedges):
    prices = {"forward": lg.SharpeRatio(0.05), "swap": lg.SharpeRatio(0.8)}
    decision = decided(appraised(hedges, prices=prices, price_of_var=0.3))
    assert decision.verdict.choice.startswith("The best option is forward")
    turns = re.search(r"Below (\d+)%, do nothing\. Above (\d+)%, choose swap\.", " ".join(decision.verdict.tests))
    low, high = (int(turn) / 100 for turn in turns.groups())
    best = [
        appraised(hedges, prices=prices, price_of_var=at).best
        for at in (low - 0.01, low + 0.01, high - 0.01, high + 0.01)
    ]
    assert best == ["do nothing", "forward", "forward", "swap"]


def test_a_dear_hedge_loses_to_doing_nothing(hedges):
    verdict = decided(appraised({"swap": hedges["swap"]}, prices={"swap": lg.Fee(0.2)})).verdict
    assert verdict.choice == "Do nothing: no option is worth its price."
    assert "lead" not in verdict.firmness


def test_a_hedge_at_its_break_even_price_is_too_close_to_call(hedges):
    swap = {"swap": hedges["swap"]}
    fee = appraised(swap, prices={"swap": lg.Fee(0.01)}).to_frame().loc["swap", "break_even_fee"]
    decision = decided(appraised(swap, prices={"swap": lg.Fee(0.999 * fee)}))
    assert decision.verdict.choice == "The best option is swap, with doing nothing close behind."
    assert re.match("The verdict is not firm: its lead .* is within the simulation's error", decision.verdict.firmness)
    assert decision.options.parts[0][-1].cells[0] == "too close to call"


def test_a_hedge_without_a_price_is_not_called_free_or_worth_it(hedges):
    decision = decided(appraised(hedges))
    assert decision.verdict.choice == "Get a quote for swap before deciding."
    columns = {column.title: column.cells for column in decision.options.parts[0]}
    assert columns["Cost"] == ["not priced", "not priced", ""]
    assert columns["Worth its price?"] == ["needs a quote", "needs a quote", ""]
    assert "Worth less cost" not in columns


def test_another_model_that_reverses_the_choice_is_named(hedges):
    paths = hedges["swap"].hedged.scenarios
    calm = paths.replace(seed=7)
    appraisal = appraised({"swap": hedges["swap"]}, prices={"swap": lg.Fee(0.001)})
    rows = appraisal.rows
    reversed_rows = rows.assign(scenario_set="calm_seas", rank=3 - rows["rank"])
    columns = appraisal.tabulate([*rows.to_dict("records"), *reversed_rows.to_dict("records")])
    verdict = decided(appraisal.replace(columns=columns, scenarios={**appraisal.scenarios, "calm_seas": calm})).verdict
    assert "another model reverses it" in verdict.firmness
    assert "Models: on calm seas, do nothing." in verdict.tests


def test_a_crowded_decision_still_fits_the_screen(crowded_run, capsys):
    print_outcome(crowded_run)
    out, err = capsys.readouterr()
    assert len((out + err).splitlines()) <= 28
    assert max(map(len, (out + err).splitlines())) <= 120
    assert all(text in " ".join(out.split()) for text in ("Do nothing", "has 3 more", "The verdict is not firm"))
    assert "not found among the members. That adds risk to the swap, so its worth is understated" in " ".join(
        err.split()
    )


def test_a_warning_of_no_known_kind_claims_no_direction_and_shows_no_code(hedges):
    odd = CURVE.replace(cautions=("The file has a second sheet. Give sheet=2.", "It has spot_rates=[1]. Check them."))
    run = lg.record_run({"curve": odd, "hedge": hedges["forward"]})
    case = Case(run)
    found = consequences(case, warnings_in(case, run))
    assert found[-1].finding == "The file has a second sheet. Part of the input was left out, or looks doubtful."
    assert "by an unknown amount" in found[-1].effect
    assert [one.is_central for one in found] == [True] * (len(found) - 1) + [False]
    assert any("An index hedge is worth less than shown" in one.effect for one in found)


def wordings(node):
    """Each text that a string in the source can give, with a gap for what is computed."""
    if isinstance(node, ast.Constant):
        return [str(node.value)]
    if isinstance(node, ast.FormattedValue):
        return wordings(node.value)
    if isinstance(node, ast.IfExp):
        return wordings(node.body) + wordings(node.orelse)
    found = [""]
    for part in node.values if isinstance(node, ast.JoinedStr) else [ast.Constant("?")]:
        found = [start + rest for start in found for rest in wordings(part)]
    return found


def test_every_kind_of_warning_is_still_worded_as_the_report_expects():
    layers = [Path(str(files(f"longevity.{name}"))) for name in ("domain", "analytics", "persistence", "scenarios")]
    nodes = [
        node for layer in layers for path in layer.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    texts = "\n".join(
        text for node in nodes if isinstance(node, ast.Constant | ast.JoinedStr) for text in wordings(node)
    )
    assert [phrase for kind in KINDS for phrase in kind.phrases if phrase not in texts] == []


@pytest.mark.parametrize("given", ['""', "5", '"1000 DKK"', '"kroner of the year"'])
def test_a_currency_that_cannot_stand_before_an_amount_is_refused(tmp_path, given):
    with pytest.raises(lg.InputError, match=r'line 2, currency: Give the currency as a code or a symbol.*"DKK"'):
        lg.run_study(small_study(tmp_path, ("populations", f"currency = {given}\npopulations")))
    with pytest.raises(lg.InputError, match="Give the currency"):
        lg.record_run({"curve": CURVE}, currency=ast.literal_eval(given))


def test_the_currency_is_stored_and_its_absence_is_said(store, hedges):
    value = hedges["swap"].unhedged
    owed = f"{-value.present_values.mean() / 1e6:.3g}m"
    for currency, amount in (("£", f"£{owed}"), (None, f"is {owed}")):
        lg.record_run({"value": value}, store, currency=currency)
        assert store.load_run().currency == currency
        assert store.sql("select coalesce(currency, '') from runs where is_latest").iloc[0, 0] == (currency or "")
        first = text_of(lg.report(store, store.path.with_name("r.html")), "<header", "</header>")
        assert amount in first
        assert ("amounts are in that of its own files" in first) == (currency is None)

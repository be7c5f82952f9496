"""The report as a reader meets it, in Chromium. LONGEVITY_BROWSER names one that is not on the PATH."""

import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import longevity as lg
from support import CURVE, any_model_warnings, crowd, project

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
# The text width of an A4 page, in CSS pixels.
PRINTED_WIDTH = 680
MARKUP = ["</text></svg><img src=x onerror=alert(1)>", '_"$a$" &amp; <b>日本</b>', "</title><script>alert(2)</script>"]


@pytest.fixture(scope="module")
def browser():
    names = (
        [wanted]
        if (wanted := os.environ.get("LONGEVITY_BROWSER"))
        else ["chromium", "chromium-browser", "google-chrome"]
    )
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        reason = f"No browser was found as {', '.join(names)}. Install Chromium, or name it in LONGEVITY_BROWSER"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def awkward_report(tmp_path_factory, men, women):
    """An unconverged model, markup in every name, and a name too long for a line."""
    surfaces = [one.replace(population=lg.Population(name)) for one, name in zip((men, women), MARKUP, strict=False)]
    with any_model_warnings():
        model = lg.fit(lg.RenshawHaberman("free"), *surfaces, allow_unconverged=True, max_iterations=1)
        forwards = {MARKUP[2]: lg.QForward(MARKUP[0], 85, 5), "x" * 200: lg.QForward(MARKUP[1], 85, 5)}
        book, scenarios = crowd(100, (MARKUP[0], 80, 100)), {MARKUP[2]: project(model, 300, 40)}
        hedge = lg.hedge(book, forwards, project(model, 300, 40, seed=2), CURVE, judged_on=scenarios)
    store = lg.Store(tmp_path_factory.mktemp("awkward") / "store.duckdb")
    results = {MARKUP[0]: hedge, "y" * 200: lg.homogeneity(*surfaces)}
    lg.record_run(results, store, name=MARKUP[2], description=f"{MARKUP[1]} \u202e123 " + "Long. " * 900)
    return lg.report(store, store.path.with_name("report.html"))


@pytest.fixture
def opened(browser):
    """Open a report offline. Any request beyond the file, any message on the console and any dialog fails the test."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1280, "height": 720}), []

    def open_page(path):
        page, own = context.new_page(), (path.as_uri(), "data:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            page.on(event, lambda fault: faults.append(fault))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert not faults


@pytest.fixture(params=["full_report", "awkward_report"])
def page(request, opened):
    return opened(request.getfixturevalue(request.param))


def each(page, selector, expression):
    return page.eval_on_selector_all(selector, f"all => all.map(one => {expression})")


def on_first_screen(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= page.viewport_size["height"]


def test_it_stands_alone_and_its_links_lead_somewhere(page):
    assert not page.locator("script, img, iframe, object, embed").count()
    ids, links = each(page, "[id]", "one.id"), each(page, "a", "one.getAttribute('href')")
    assert len(set(ids)) == len(ids)
    assert {link.removeprefix("#") for link in links} <= set(ids)
    assert each(page, "h2", "one.textContent") == ["Result", "Data", "Models", "Diagnostics", "Warnings", "Audit trail"]


def test_every_chart_has_a_size_a_label_and_its_text_inside(page):
    charts = page.get_by_role("img").all()
    assert len(charts) == page.locator("figure").count() > 5
    for chart in charts:
        box, label = chart.bounding_box(), chart.get_attribute("aria-label")
        assert box["width"] > 600
        assert box["height"] > 150
        assert len(label) > 30
        texts = chart.evaluate(
            "svg => [...svg.querySelectorAll('text')].map(one => one.getBoundingClientRect().toJSON())"
        )
        frame = chart.evaluate("svg => svg.getBoundingClientRect().toJSON()")
        assert len(texts) > 4, label
        for low, high in (("left", "right"), ("top", "bottom")):
            assert all(frame[low] - 4 <= text[low] and text[high] <= frame[high] + 4 for text in texts), label


@pytest.mark.parametrize(("media", "width"), [("screen", 1280), ("screen", 375), ("print", PRINTED_WIDTH)])
def test_nothing_is_wider_than_the_page(page, media, width):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 720})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    # Only on a phone may a table scroll within its own frame.
    if width >= PRINTED_WIDTH:
        assert max(each(page, "table", "one.getBoundingClientRect().right")) <= width + 0.5


def test_it_prints(page):
    printed = page.pdf(format="A4")
    assert 5 < len(re.findall(rb"/Type\s*/Page\b", printed)) < 50
    page.emulate_media(media="print")
    assert page.locator("#status").is_visible()
    assert all(each(page, "figure", "one.offsetHeight > 100 && one.offsetHeight < 990"))


def test_the_headline_figures_are_the_runs(opened, full_report, full_run):
    page, hedge = opened(full_report), full_run["hedges", "priced"]
    variances = hedge.to_frame().set_index("measure").loc["variance"]
    liability, cost = -hedge.unhedged.present_values.mean(), hedge.notionals @ hedge.unit_costs
    expected = [f"{liability:.4g}", f"{cost:.4g}", f"{1 - variances['hedged'] / variances['unhedged']:.1%}"]
    article = page.locator("article", has=page.get_by_role("heading", name="Hedge: priced", exact=True))
    assert article.locator(".figures dd").all_inner_texts() == expected
    sentence = page.locator("#brief li", has_text="Hedge: priced.").inner_text()
    assert re.search("value of {} .* cost of {}\\..* removes {} of the variance".format(*expected), sentence)
    notional = article.get_by_role("row", name="s_forward").get_by_role("cell").nth(1).inner_text()
    assert notional == f"{hedge.notionals['s_forward']:,.0f}"


def test_warnings_are_on_the_first_screen(opened, full_report, full_run):
    page = opened(full_report)
    assert page.locator("#status .flag").first.inner_text() == f"{len(full_run.warnings)} warnings"
    assert on_first_screen(page, "[role=alert]")
    assert page.locator("[role=alert] li").first.inner_text() in full_run["appraisals", "own"].warnings


def test_an_unconverged_fit_is_on_the_first_screen_and_on_all_that_rests_on_it(opened, awkward_report):
    page = opened(awkward_report)
    assert on_first_screen(page, "#status >> text=NOT CONVERGED")
    assert on_first_screen(page, ".box.alarm")
    assert "NOT CONVERGED" in page.locator("#brief li").first.inner_text()
    assert all("NOT CONVERGED" in text for text in page.locator("#result svg").all_text_contents())


def test_names_stay_text(opened, awkward_report):
    page = opened(awkward_report)
    assert page.title() == page.locator("h1").inner_text() == MARKUP[2]
    assert not page.locator("b, script, img").count()
    assert page.get_by_role("cell", name=MARKUP[2], exact=True).count()
    drawn = " ".join(each(page, "svg text", "one.textContent"))
    assert all(name in drawn for name in MARKUP)
    assert any(MARKUP[1] in label for label in each(page, "svg", "one.getAttribute('aria-label')"))
    assert "\\u202e123" in page.locator("header").inner_text()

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


@pytest.fixture(scope="module")
def crowded_report(tmp_path_factory, crowded_run):
    (store := lg.Store(tmp_path_factory.mktemp("crowded") / "store.duckdb")).save(crowded_run)
    return lg.report(store, store.path.with_name("report.html"))


@pytest.fixture(scope="module")
def scheme_report(scheme):
    return scheme.report


@pytest.fixture(params=["full_report", "awkward_report", "scheme_report", "crowded_report"])
def any_page(request, opened):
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
    assert each(page, "#appendices > section", "one.id") == [
        "result",
        "data",
        "models",
        "diagnostics",
        "warnings",
        "audit",
    ]


def test_the_paper_takes_its_sections_in_order(opened, full_report):
    assert each(opened(full_report), "main > section", "one.id") == [
        *("scheme", "basis", "cash-flows", "risk", "hedges", "history", "sensitivities"),
        *("findings", "left-out", "consequences", "signatures"),
    ]


def test_every_chart_has_a_size_a_label_and_its_text_inside(page):
    # In one call, since each takes a while on a long page.
    boxes = "[one, ...one.querySelectorAll('text')].map(part => part.getBoundingClientRect().toJSON())"
    charts = each(page, "svg[role=img]", f"[one.getAttribute('aria-label'), {boxes}]")
    assert len(charts) == page.locator("figure").count() > 5
    for label, (frame, *texts) in charts:
        assert frame["width"] > 600
        assert frame["height"] > 150
        assert len(label) > 30
        assert len(texts) > 4, label
        for low, high in (("left", "right"), ("top", "bottom")):
            assert all(frame[low] - 4 <= text[low] and text[high] <= frame[high] + 4 for text in texts), label


@pytest.mark.parametrize(("media", "width"), [("screen", 1280), ("screen", 375), ("print", PRINTED_WIDTH)])
def test_nothing_is_wider_than_the_page(any_page, media, width):
    page = any_page
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 720})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    # Only in the appendices, and on a phone, may a table scroll within its own frame.
    tables = "table" if width >= PRINTED_WIDTH else ":is(header, main) td"
    assert max(each(page, f"{tables}, svg", "one.getBoundingClientRect().right")) <= width + 0.5


def sheets_of(pdf):
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def test_the_first_page_is_one_sheet_of_a4_in_type_that_can_be_read(any_page):
    any_page.eval_on_selector_all("main, #appendices", "all => all.forEach(one => one.remove())")
    assert sheets_of(any_page.pdf(format="A4")) == 1
    any_page.emulate_media(media="print")
    assert float(each(any_page, "#first-page", "getComputedStyle(one).zoom")[0]) >= 0.75


def test_it_prints(page):
    printed = page.pdf(format="A4")
    assert 5 < sheets_of(printed) < 60
    page.emulate_media(media="print")
    assert page.locator("#status").is_visible()
    assert all(each(page, "figure", "one.offsetHeight > 100 && one.offsetHeight < 990"))


def test_warnings_are_counted_on_the_first_screen_and_the_gravest_are_on_the_first_page(opened, full_report, full_run):
    page = opened(full_report)
    assert on_first_screen(page, f"header .flag >> text={len(full_run.warnings)} warnings")
    assert any("paths lie beyond" in text for text in full_run["appraisals", "own"].warnings)
    assert "A close choice between options could turn" in page.locator("header [role=alert]").inner_text()


def test_an_unconverged_fit_is_on_the_first_screen_and_on_all_that_rests_on_it(opened, awkward_report):
    page = opened(awkward_report)
    assert on_first_screen(page, "#status >> text=NOT CONVERGED")
    assert on_first_screen(page, ".box.alarm")
    assert "NOT CONVERGED" in page.locator("#position").inner_text()
    assert "NOT CONVERGED" in page.locator("#hedges .heading").first.inner_text()
    charts = page.locator("#hedges svg, #risk svg, #cash-flows svg").all_text_contents()
    assert charts
    assert all("NOT CONVERGED" in text for text in charts)


def test_names_stay_text(opened, awkward_report):
    page = opened(awkward_report)
    assert page.title() == page.locator("h1").inner_text() == MARKUP[2]
    assert not page.locator("b, script, img").count()
    assert page.get_by_role("cell", name=MARKUP[2], exact=True).count()
    drawn = " ".join(each(page, "svg text", "one.textContent"))
    assert all(name in drawn for name in MARKUP)
    assert any(MARKUP[1] in label for label in each(page, "svg", "one.getAttribute('aria-label')"))
    assert "\\u202e123" in page.locator("header").inner_text()

"""What every picture has in common: how it is asked for, its labels, its style, and users' names."""

import io
import re
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import longevity as lg
from longevity.plots import style
from longevity.plots.catalogue import _PICTURES
from longevity.plots.words import amount
from support import any_model_warnings, project

# The last character is in a font that comes with matplotlib, but not in its usual one.
AWKWARD = ["_first $x^$ & $\\bad$", "Ελλάδα Россия \N{MATHEMATICAL SCRIPT CAPITAL A}"]


def rendered(panels):
    """Every text on the figure, once it has been drawn. A missing glyph or a failed layout warns, and so fails."""
    figure = np.ravel(panels)[0].figure
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return [text.get_text().replace("\n", " ") for text in figure.findobj(Text)]


def test_every_picture_draws_with_labelled_axes_and_leaves_the_users_settings(full_run):
    objects = {(type(one), name): one for one in reversed(full_run.lineage()) for name in one.pictures}
    assert set(objects) == {(sort, picture.name) for sort, pictures in _PICTURES.items() for picture in pictures}
    before = dict(matplotlib.rcParams)
    for (_, name), one in objects.items():
        panels = one.plot(name)
        assert all(ax.get_xlabel() and ax.get_ylabel() for ax in np.ravel(panels)), name
        texts = rendered(panels)
        assert "NOT CONVERGED" not in texts
        assert np.ravel(panels)[0].figure.get_suptitle(), name
        assert not re.search(r"\w_\w|\de[-+]\d|\bnan\b|[{}]", " ".join(texts)), name
        pyplot.close("all")
    assert dict(matplotlib.rcParams) == before


def test_it_draws_on_the_axes_that_it_is_given(men, model):
    _, (one, *two) = pyplot.subplots(1, 3)
    assert men.plot("by_age", ax=one) is one
    assert model.plot("residuals", ax=two).tolist() == two
    assert len(pyplot.get_fignums()) == 1
    assert one.lines
    assert all(ax.images for ax in two)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda men: men.plot("improvment"), "Did you mean 'improvement'. Valid: improvement, rates, by_age, by_year"),
        (lambda men: men.plot(smooth=3), "Did you mean 'smoothing'"),
        (lambda men: men.plot(smoothing="3"), "smoothing: Expected a whole number"),
        (lambda men: men.plot(smoothing=4), "odd number"),
        (lambda men: men.plot("by_age", in_years=[1900]), "covers years 1974-2012"),
        (lambda men: men.plot("by_year", at_ages=20), "has no age 20"),
        (lambda men: men.plot(ax="left"), "must be matplotlib axes"),
        (lambda men: men.plot(3), "names the picture"),
        (lambda men: men.population.plot(), "Population has no picture"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_figure(men, call, message):
    with pytest.raises(lg.InputError, match=message):
        call(men)
    assert not pyplot.get_fignums()


def test_the_wrong_number_of_axes_is_refused(model):
    with pytest.raises(lg.InputError, match=r"has 3 panel.*ax has 1"):
        model.plot(ax=pyplot.subplots()[1])


def test_only_a_threshold_structure_has_regimes(full_run):
    assert full_run["switching"].pictures == ("regimes", "residuals")
    with pytest.raises(lg.InputError, match=r"Valid: residuals\."):
        full_run["linear"].plot("regimes")


def test_matplotlib_waits_until_something_is_drawn():
    code = "import sys, longevity as lg; print(*lg.YieldCurve.flat(0).pictures, 'matplotlib' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True)
    assert done.stdout.split() == ["spot_rates", "False"]


def test_names_stay_text_in_titles_legends_and_ticks(men, women):
    surfaces = [one.replace(population=lg.Population(name)) for one, name in zip((men, women), AWKWARD, strict=True)]
    model = lg.fit(lg.CBD(), *surfaces)
    for panels in (model.plot(), model.plot("fit"), project(model).plot(), lg.homogeneity(*surfaces).plot()):
        texts = " ".join(rendered(panels))
        assert all(name in texts for name in AWKWARD)


def test_names_that_the_font_lacks_can_still_be_told_apart():
    names = ["日本", "中国", "한국", "भारत", "a\0b", "x" * 500]
    ax = lg.YearlySeries.from_frame(pd.DataFrame(np.eye(6), range(2000, 2006), names)).plot()
    rendered(ax)
    shown = [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(set(shown)) == len(names)
    assert shown[0] in ("日本", "<U+65E5><U+672C>")


def test_what_rests_on_an_unconverged_fit_says_so(men):
    with any_model_warnings():
        model = lg.fit(lg.RenshawHaberman("free"), men, allow_unconverged=True, max_iterations=1)
        assert "NOT CONVERGED" in rendered(project(model, horizon=5).plot())


@pytest.mark.parametrize("colours", [style.signed_colours, style.rising_colours])
def test_a_heat_map_darkens_all_along_so_that_it_reads_in_grey(colours):
    luminance = colours()(np.linspace(0, 1, 21))[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luminance) < 0).all()


@pytest.mark.parametrize(
    ("value", "text"),
    [(7_775_388_393, "7.775bn"), (45_626_055, "45.63m"), (999_999.9, "1,000,000"), (0.01234, "0.01234"), (-0.0, "0")],
)
def test_an_amount_carries_its_multiple(value, text):
    assert amount(value) == text
    assert amount(-value) == ("\N{MINUS SIGN}" if value else "") + text


def test_ticks_read_as_the_values_that_they_stand_at(full_run):
    ax = full_run["hedges", "priced"].plot()
    rendered(ax)
    for axis, unit in ((ax.xaxis, 1), (ax.yaxis, 100)):
        texts = [label.get_text().replace("\N{MINUS SIGN}", "-") for label in axis.get_ticklabels()]
        assert [float(text.replace(",", "").rstrip("%")) / unit for text in texts] == pytest.approx(axis.get_ticklocs())

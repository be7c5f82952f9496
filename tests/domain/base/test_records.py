import copy
import dataclasses

import numpy as np
import pytest

import longevity as lg
from support import surface_of


def test_equal_content_gives_an_equal_id_however_it_is_spelt():
    assert lg.QForward("men", (70, 75), 10, notional=3).id == lg.QForward("men", [70, 75], np.int64(10), None, 3.0).id
    assert lg.QForward("men", 70, 10) != lg.QForward("men", 70, 11)


def test_an_id_changes_with_the_last_bit_of_a_parent(men):
    deaths = men.deaths.to_numpy(copy=True)
    deaths[0, 0] = np.nextafter(deaths[0, 0], np.inf)
    assert lg.fit(lg.CBD(), men).id == lg.fit(lg.CBD(), men).id
    assert lg.fit(lg.CBD(), men).id != lg.fit(lg.CBD(), men.replace(death_values=deaths)).id


def test_objects_and_their_arrays_cannot_be_changed(scenarios):
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenarios.paths = 3
    for one in (scenarios, copy.deepcopy(scenarios)):
        with pytest.raises(ValueError, match="read-only"):
            one.values[0, 0] = 0


def test_changing_an_input_or_a_returned_frame_leaves_the_object_alone():
    rates = np.full((2, 2), 0.01)
    surface = lg.MortalitySurface.from_arrays("x", ages=[1, 2], years=[2000, 2001], rates=rates)
    rates[0, 0] = 1
    frame = surface.rates
    frame.iloc[0, 0] = 2
    assert surface.rates.iloc[0, 0] == 0.01


def test_lineage_leads_back_to_the_file(scenarios):
    assert [one.name for one in scenarios.lineage() if one.kind == "source_file"] == ["denmark.csv"]


def test_a_name_stays_text_in_the_notebook_display():
    html = surface_of(np.full((2, 2), 0.01), name="<script>")._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lg.QForward("men", 70.5, 10), "age: Expected a whole number"),
        (lambda: lg.QForward("men", 70, True), "term: Expected a whole number"),
        (lambda: lg.RenshawHaberman("fre"), "Did you mean 'free'"),
        (lambda: lg.fit(lg.LeeCarter), r"Write LeeCarter\(\)"),
    ],
)
def test_a_wrong_argument_is_named(make, message):
    with pytest.raises(lg.InputError, match=message):
        make()

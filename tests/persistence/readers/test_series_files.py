import pytest

import longevity as lg


def test_a_column_of_remarks_is_reported_and_the_source_kept(saved):
    with pytest.warns(lg.DataWarning, match="ignored: Remarks"):
        series = lg.read_series(saved("Year,k,Remarks\n2001,2,checked\n2000,1,\nTotal,3,\n"))
    assert (series.to_frame()["k"].to_dict(), series.origin[0].name) == ({2000: 1, 2001: 2}, "data.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,k\n2000,1\n2001,about 2\n", "line 3 has 'about 2'"),
        ("year,k\n2000,1\n2000,2\n", "Give each year once"),
        ("year,k,k\n2000,1,2\n", "two columns of the same name"),
        ("year,k\n2000,high\n", "no column of numbers"),
    ],
)
def test_a_bad_series_is_refused(saved, text, message):
    with pytest.raises(lg.InputError, match=message):
        lg.read_series(saved(text))

"""The notebooks run in a real kernel, and what is committed is what they show."""

import re
import runpy
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from notebook_text import first_difference, shown, unsupported_figures

import longevity as lg
from support import data_folder

FOLDER = Path(__file__).parent.parent / "notebooks"
NOTEBOOKS = sorted(path.stem for path in FOLDER.glob("*.ipynb"))
PAPERS = sorted(path.stem for path in (FOLDER / "published").glob("*.toml"))
refresh, papers = (runpy.run_path(str(FOLDER / name)) for name in ("refresh.py", "papers.py"))


def stored(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4).cells


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", ())]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_committed_outputs_are_those_of_a_new_kernel(name, monkeypatch):
    if name in PAPERS:
        monkeypatch.setenv("LONGEVITY_DATA", str(data_folder()))
    fresh = refresh["executed"](FOLDER / f"{name}.ipynb").cells
    assert [output.text for output in outputs(fresh) if output.get("name") == "stderr"] == []
    differences = {
        old.get("execution_count"): found
        for old, new in zip(stored(name), fresh, strict=True)
        if (found := first_difference(shown(old), shown(new)))
    }
    assert not differences, f"Run `python notebooks/refresh.py`, and read the prose again. By cell: {differences}"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_figures_in_the_prose_are_in_the_outputs(name):
    assert unsupported_figures(stored(name)) == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_small_executed_in_order_and_names_no_path(name):
    counts = [cell.execution_count for cell in stored(name) if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 1_000_000
    assert re.findall(r"(?<!\w)/\w+/\S*|[A-Z]:\\\S*", " ".join(map(shown, stored(name)))) == []


@pytest.mark.parametrize("name", PAPERS)
def test_without_data_a_papers_notebook_names_the_files_and_is_left_as_it_is(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LONGEVITY_DATA", str(tmp_path))
    copy = tmp_path / "copy.ipynb"
    copy.write_bytes(before := (FOLDER / f"{name}.ipynb").read_bytes())
    assert refresh["main"]([copy]) == 1
    assert copy.read_bytes() == before
    message = capsys.readouterr().err.strip().splitlines()[-1]
    assert f"in {tmp_path / 'hmd'} as" in message
    announced = re.findall(r"`([A-Z_]+)`", stored(name)[0].source)
    assert re.findall(r"(\w+)\.Deaths_1x1\.txt, \1\.Exposures_1x1\.txt", message) == announced != []


def test_only_the_missing_files_are_asked_for(tmp_path, monkeypatch):
    monkeypatch.setenv("LONGEVITY_DATA", str(tmp_path))
    (tmp_path / "hmd").mkdir()
    (tmp_path / "hmd" / "CAN.Deaths_1x1.txt").touch()
    with pytest.raises(lg.InputError, match=r"as: CAN\.Exposures_1x1\.txt$"):
        papers["hmd_files"]("CAN")


def test_our_figure_is_matched_by_its_labels_and_written_like_the_papers():
    ours = pd.DataFrame({"other": 1.0, "index": {"exhaustion": 0.021449, "attachment": 0.01886}})
    table = papers["Paper"]("zhou_xing_ji").beside("layer", ours)
    assert table.to_numpy().tolist() == [["2.23%", "1.89%"], ["2.52%", "2.14%"]]
    with pytest.raises(KeyError, match="attachment"):
        papers["Paper"]("zhou_xing_ji").beside("layer", ours.drop("attachment"))


@pytest.mark.parametrize(
    ("old", "new", "agrees"),
    [
        ("p = 0.027", "p = 0.026", True),
        ("cost 45,626,055", "cost 45,626,101", True),
        ("p = 0.027", "p = 0.025", False),
        ("cost 45,626,055", "cost 45,726,055", False),
        ("mean -7.1", "mean 7.1", False),
        ("in 1929", "in 1930", False),
        ("holds True", "holds False", False),
        ("0.5", "nan", False),
        ("rank 1", "rank 1 2", False),
        ("", "Warning: explosive", False),
    ],
)
def test_outputs_agree_only_up_to_rounding(old, new, agrees):
    assert (first_difference(old, new) is None) == agrees


def test_a_figure_needs_support_in_its_own_section():
    cells = [
        nbformat.v4.new_markdown_cell("## 4.1 Beta"),
        nbformat.v4.new_code_cell("beta", outputs=[nbformat.v4.new_output("stream", text="0.9663")]),
        nbformat.v4.new_markdown_cell("It is 0.97, not 0.96 or `0.5`.\n\n## Next\n\nStill 0.9663."),
    ]
    assert unsupported_figures(cells) == ["0.96", "0.9663"]

"""One table, saved in random layouts. The result is the right table or a refusal, and never another table."""

import warnings

import numpy as np
from hypothesis import event, given, settings
from hypothesis import strategies as st

import longevity as lg

AGES = range(112, 120)
Q = {"male": np.linspace(0.51, 0.58, 8).round(2), "female": np.linspace(0.41, 0.48, 8).round(2)}
SEX_WORDS = [("Males", "Females"), ("männlich", "weiblich"), ("Men", "Women"), ("Hommes", "Femmes"), ("M", "F")]
SPARE = {"lx": "9000", "ex": "1.5", "flag": "e", "px": "0.25", "": ""}


@st.composite
def layouts(draw):
    """The rows of a sheet."""
    words = dict(zip(Q, draw(st.sampled_from(SEX_WORDS)), strict=True))
    sexes, spare = draw(st.permutations(list(Q))), draw(st.lists(st.sampled_from(list(SPARE)), unique=True, max_size=2))
    block, age = draw(st.permutations(["qx", *spare])), draw(st.sampled_from(["Age", "x", "Alter"]))
    figures = {sex: [[str(q) if name == "qx" else SPARE[name] for name in block] for q in Q[sex]] for sex in sexes}
    gap = [""] * (len(block) - 1)

    shape = draw(st.sampled_from(["side by side", "joined", "one below another", "column of sexes"]))
    if shape == "side by side":
        # A label stands over each column of its block, or over one that has a name.
        over = draw(st.sampled_from([None, *(name for name in block if name)]))
        groups = [words[sex] if over in (None, name) else "" for sex in sexes for name in block]
        between = [["", *(["per year", *gap] * 2)]] * draw(st.integers(0, 1))
        top, bottom = draw(st.permutations([age, ""]))
        rows = [[top, *groups], *between, [bottom, *block * 2]]
    elif shape == "joined":
        rows = [[age, *(f"{words[sex]} {name}" if name else "" for sex in sexes for name in block)]]
    if shape in ("side by side", "joined"):
        rows += [[str(x), *figures[sexes[0]][at], *figures[sexes[1]][at]] for at, x in enumerate(AGES)]
    elif shape == "one below another":
        rows, repeats = [], draw(st.booleans())
        for sex in sexes:
            rows += [[words[sex]], *([[age, *block]] if repeats or not rows else [])]
            rows += [[str(x), *figures[sex][at]] for at, x in enumerate(AGES)] + [[]] * draw(st.integers(0, 1))
    else:
        rows = [["Sex", age, *block]]
        rows += [[words[sex], str(x), *figures[sex][at]] for sex in sexes for at, x in enumerate(AGES)]

    titles = draw(st.lists(st.sampled_from([["Life table 2020"], [], ["Males and females"]]), max_size=2))
    notes = draw(st.lists(st.sampled_from([["Source: our office"], [], ['"1) Revised,\nin 2021"']]), max_size=2))
    margin = [""] * draw(st.integers(0, 1))
    return [margin + row for row in (*titles, *rows, *notes)]


@settings(max_examples=300)
@given(layouts(), st.sampled_from(",;\t"), st.booleans(), st.sampled_from([None, "men", "women"]))
def test_the_result_is_the_right_table_or_a_refusal(tmp_path_factory, rows, delimiter, is_padded, name):
    width = max(map(len, rows)) * is_padded
    file = tmp_path_factory.getbasetemp() / "layout.csv"
    file.write_text("".join(delimiter.join(row + [""] * (width - len(row))) + "\n" for row in rows), encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.DataWarning)
        try:
            read = lg.read_pricing_table(file, population=name).to_frame()
        except lg.InputError:
            event("refused")
            return
    expected = Q if name is None else {name: Q["male" if name == "men" else "female"]}
    assert {label: read[label].round(12).to_dict() for label in read} == {
        label: dict(zip(AGES, q, strict=True)) for label, q in expected.items()
    }

import numpy as np
import pytest

import longevity as lg
from longevity.persistence.readers.pricing_tables import read_pricing_table

XTBML = """<XTbML><ContentClassification><ContentType>Annuitant Mortality</ContentType>
<TableName>Made up, ANB</TableName></ContentClassification><Table><MetaData><ScalingFactor>0</ScalingFactor>
<AxisDef><AxisName>Age</AxisName><MinScaleValue>98</MinScaleValue><MaxScaleValue>99</MaxScaleValue></AxisDef>
</MetaData><Values><Axis><Y t="98">0.25</Y><Y t="99">1</Y></Axis></Values></Table></XTbML>"""


def q_at_98(table):
    return table.to_frame().loc[98].round(12).to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "Age,Male,Female\n97,,0.1\n98,0.25,0.2\n99,1,0.3\n100,,1\n",
        "Sex,Age,q(x)\nM,98,0.25\nM,99,1\nF,98,0.2\nF,99,1\n",
        "Males,,,,Females,,\nage,qx,lx,,age,qx,lx\n98,0.25,9,,98,0.2,9\n99,1,1,,99,1,1\n",
        "x,1000qx male,Female q per 1000\n98,250,200\n99,1000,1000\n",
    ],
)
def test_both_sexes_in_one_file(saved, text):
    assert q_at_98(read_pricing_table(saved(text))) == {"male": 0.25, "female": 0.2}
    assert q_at_98(read_pricing_table(saved(text), population={"F": "women"})) == {"women": 0.2}
    with pytest.raises(lg.InputError, match=r"holds male, female. Name each"):
        read_pricing_table(saved(text), population="pensioners")
    assert q_at_98(read_pricing_table(saved(text), population="women")) == {"women": 0.2}


def test_files_that_name_no_sex_are_labelled_by_their_names(saved):
    files = saved(XTBML, "a.xml"), saved("age,q\n98,20\n99,100\n".replace("0\n", "0%\n"), "b.csv")
    with pytest.raises(lg.InputError, match="the name of each of a, b"):
        read_pricing_table(*files)
    table = read_pricing_table(*files, population={"a": "smokers", "b": "others"})
    assert q_at_98(table) == {"smokers": 0.25, "others": 0.2}
    assert [source.name for source in table.sources] == ["a.xml", "b.csv"]


def test_closing_continues_an_exact_kannisto_curve_and_ignores_an_open_groups_q(saved):
    ages = np.arange(85, 120)
    q = 1 - np.exp(-1 / (1 + np.exp(11 - 0.11 * ages)))
    path = saved("age,q\n" + "".join(f"{age},{value}\n" for age, value in zip(ages[:15], q, strict=False)) + "100+,1\n")
    with pytest.raises(lg.InputError, match=r"stops at the single age 99.*close=True"):
        read_pricing_table(path, population="x")
    np.testing.assert_allclose(read_pricing_table(path, population="x", close=True).to_frame()["x"], q, rtol=1e-9)


def test_a_table_by_age_last_birthday_is_reported(saved):
    with pytest.warns(lg.DataWarning, match="age last birthday"):
        assert read_pricing_table(saved(XTBML.replace("ANB", "ALB")), population="x").cautions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n60,8.5\n61,9.1\n", 'Give unit="per_mille"'),
        ("age,q\n30,0.6\n31,0.7\n", 'Give unit="per_mille"'),
        ("age,q (%)\n60,0.01\n61,1\n", 'Give unit="per_mille"'),
        ("age,q\n60,0.1\n61,-0.1\n62,\n63,1\n", "line 3 has '-0.1', line 4 has ''"),
        ("age,q\n60,\n61,1\n", "line 2 has ''"),
        ("age,q\n97,1\n98,0.3\n99,1\n", "line 2 has '1'. No life is left"),
        ("age,q\n60,0.1\n62,1\n", "no row for the ages 61"),
        ("age,q\n60,0.1\n65,0.2\n70,1\n", "is by groups of ages"),
        ("age,q\n" + "".join(f"{age},{1000 - 9 * age}\n" for age in range(100)), "holds survivors"),
        ("age,q\n60,0.1\n60,1\n", "Give each age once"),
        ("age,q\n60-64,0.1\n65,1\n", "single ages"),
        ("age,mx\n60,0.1\n61,1\n", "no header row with the columns age and q"),
        ("year,age,q\n2000,60,1\n2001,60,1\n", "Choose one with year"),
        ("X, Death rates (period 1x1)\nYear Age Male\n2000 60 1\n", "does not say that it holds q"),
        (XTBML.replace("Annuitant Mortality", "Projection Scale"), "holds 'Projection Scale'"),
        (XTBML.replace("<TableName>", "<TableName>Adjustment Factors "), "holds 'Adjustment Factors'"),
        (XTBML.replace(">0</Scal", ">3</Scal"), "scaling factor of 3"),
        (XTBML.replace("</AxisDef>", "</AxisDef><AxisDef id='Year'/>"), "no table by age alone"),
        (XTBML[:-30], "not well-formed"),
        ("<!DOCTYPE x [<!ENTITY a 'b'>]>" + XTBML, "DOCTYPE"),
    ],
)
def test_a_doubtful_table_is_refused(saved, text, message):
    with pytest.raises(lg.InputError, match=rf"data\.csv.*{message}"):
        read_pricing_table(saved(text), population="x")

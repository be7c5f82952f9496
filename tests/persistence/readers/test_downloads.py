"""Made-up figures in the layouts that statistics offices and central banks publish."""

import datetime

import numpy as np
import openpyxl
import pytest

import longevity as lg

pytestmark = pytest.mark.filterwarnings("ignore::longevity.DataWarning")
CELLS = [(sex, age, year) for sex in (0, 1) for age in (60, 61) for year in (2000, 2001)]


def deaths(sex, age, year):
    return 10 + 20 * (1 - sex) + 2 * (age - 60) + year - 2000


def lives(sex, age, year):
    return 100 * deaths(sex, age, year) + 7 * age


def sdmx(figure, title):
    head = "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    flow = "DEMO_MAGEC" if figure is deaths else "DEMO_PJAN"
    return head + "".join(
        f"ESTAT:{flow}(1.0),14/03/24 23:00:00,A,NR,{'MF'[sex]},Y{age},XX,{year},{figure(sex, age, year)},\n"
        for sex, age, year in CELLS
    )


def packed(figure, title):
    return "freq,unit,sex,age,geo\\TIME_PERIOD\t2000 \t2001 \n" + "".join(
        f"A,NR,{'MF'[sex]},Y{age},XX\t{figure(sex, age, 2000)} \t{figure(sex, age, 2001)} p\n"
        for sex, age, _ in CELLS[::2]
    )


def pxweb(figure, title):
    return f'"{title}"\n\n"kön";"ålder";"2000";"2001"\n' + "".join(
        f'"{("män", "kvinnor")[sex]}";"{age} år";{figure(sex, age, 2000)};{figure(sex, age, 2001)}\n'
        for sex, age, _ in CELLS[::2]
    )


def pxweb_with_contents(figure, title):
    return f'"sex","age","{title} 2000","{title} 2001"\n' + "".join(
        f'"{("Males", "Females")[sex]}","{age} years",{figure(sex, age, 2000)},{figure(sex, age, 2001)}\n'
        for sex, age, _ in CELLS[::2]
    )


def statbank(figure, title):
    """Each group's name stands once, on a row of its own."""
    rows = f'"{title}"\n" ";" ";"2000";"2001"\n'
    for sex, word in enumerate(("Men", "Women")):
        rows += f'"{word}"\n'
        rows += "".join(f'" ";"{age} years";{figure(sex, age, 2000)};{figure(sex, age, 2001)}\n' for age in (60, 61))
    return rows


def destatis(figure, title):
    rows = "".join(
        f"{age}-Jährige;{';'.join(str(figure(sex, age, year)) for year in (2000, 2001) for sex in (0, 1))}\n"
        for age in (60, 61)
    )
    head = f"Tabelle: 12613\n{title};;;;\n;2000;2000;2001;2001\n;männlich;weiblich;männlich;weiblich\n"
    return f"{head}{rows}__________\n© Ein Amt, 2026\nStand: 24.12.2026 / 10:00:00\n"


def destatis_with_merged_years(figure, title):
    years = ";2000;;2001;" if figure is deaths else ";31.12.2000;;31.12.2001;"
    return destatis(figure, title).replace(";2000;2000;2001;2001", years)


def portal(figure, title):
    return "sep =|\nLocationId|Location|Indicator|TimeLabel|Sex|AgeLabel|Value\n" + "".join(
        f"1|Atlantis|{title} by age|{year}|{('Male', 'Female')[sex]}|{age}|{figure(sex, age, year)}\n"
        for sex, age, year in CELLS
    )


@pytest.mark.parametrize("layout", [packed, pxweb, pxweb_with_contents, statbank, destatis, portal])
@pytest.mark.parametrize(("sex", "name"), [(0, "men"), (1, "women")])
def test_deaths_and_population(saved, layout, sex, name):
    files = saved(layout(deaths, "Deaths"), "a.csv"), saved(layout(lives, "Population"), "b.csv")
    surface = lg.read_surface(*files, name=name, contents=["deaths", "population"], exposure="mid_year")
    for found, figure in ((surface.deaths, deaths), (surface.exposures, lives)):
        assert found.to_numpy().tolist() == [[figure(sex, age, year) for year in (2000, 2001)] for age in (60, 61)]


def test_a_further_level_of_an_outline_is_asked_for(saved):
    rows = "".join(
        f"{status}\n;Men\n;;60 years;0.0{at}1;0.0{at}2\n;;61 years;0.0{at}3;0.0{at}4\n"
        for at, status in enumerate(["Married", "Single"], start=1)
    )
    file = saved(f"Death rates\n;;;2000;2001\n{rows}")
    with pytest.raises(lg.InputError, match="Married, Single") as refusal:
        lg.read_surface(file)
    single = lg.read_surface(file, **refusal.value.remedies[1])
    assert (single.population.sex, single.rates.to_numpy().tolist()) == ("male", [[0.021, 0.022], [0.023, 0.024]])


@pytest.mark.parametrize("layout", [sdmx, packed])
def test_eurostats_code_says_that_a_count_is_of_1_january(saved, layout):
    files = saved(layout(deaths, ""), "demo_magec.csv"), saved(layout(lives, ""), "demo_pjan.csv")
    surface = lg.read_surface(*files, sex="male")
    assert surface.exposures.loc[60].to_dict() == {2000: (lives(0, 60, 2000) + lives(0, 60, 2001)) / 2}


def test_merged_dates_hold_for_both_sexes(saved):
    files = (
        saved(destatis_with_merged_years(one, title), f"{title}.csv")
        for one, title in ((deaths, "Gestorbene"), (lives, "Bevölkerung"))
    )
    surface = lg.read_surface(*files, sex="female")
    assert surface.deaths.loc[60].to_dict() == {2001: deaths(1, 60, 2001)}
    assert surface.exposures.loc[60, 2001] == (lives(1, 60, 2000) + lives(1, 60, 2001)) / 2


def test_eurostats_open_group_may_be_the_last_row(saved):
    rows = "freq,sex,age,geo\\TIME_PERIOD\t2000\t2001\nA,T,Y99,XX\t0.3\t0.3\nA,T,Y_OPEN,XX\t0.5\t0.4\n"
    assert lg.read_surface(saved(rows), contents="rate").rates.loc[100].tolist() == [0.5, 0.4]


def test_a_social_security_life_table(saved):
    file = saved(
        "Period Life Table\nExact,Male,,,Female,,\n"
        "age,Death probability a,Number of lives,Life expectancy,Death probability a,Number of lives,Life expectancy\n"
        '118,0.9,"1,000",0.6,0.8,"2,000",0.7\n119,0.95,100,0.5,0.85,400,0.6\n'
    )
    assert lg.read_pricing_table(file, population="women").to_frame()["women"].tolist() == pytest.approx([0.8, 0.85])


def test_a_central_banks_workbook_of_curves_by_date(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, kind, rise in (("2. fwd curve", "instantaneous forward", 1), ("4. spot curve", "spot", 0)):
        sheet = book.create_sheet(name)
        rows = [[None, f"Nominal {kind} curve"], [], ["Maturity"], ["years:", 0.5, 1, 1.5], []]
        rows += [[datetime.date(2026, 10, 29), 3.1 + rise, 3.2, 3.3], [datetime.date(2026, 10, 30), None, 4.2, 4.3]]
        for row in rows:
            sheet.append(row)
    book.save(file := tmp_path / "curves.xlsx")
    # The month ends on a Saturday.
    curve = lg.read_curve(file, sheet="4. spot curve", valuation_date="2026-10-31", compounding="continuous")
    assert [text.partition(" has ")[2] for text in curve.warnings[:2]] == [
        "no rate on 2026-10-30 for the maturities 0.5.",
        "no curve for 2026-10-31, so that of 2026-10-30 was taken.",
    ]
    assert curve.discount(np.array([1, 1.5])).tolist() == pytest.approx(np.exp([-0.042, -1.5 * 0.043]))
    with pytest.raises(lg.InputError, match=r"(?i)forward"):
        lg.read_curve(file, sheet="2. fwd curve", valuation_date="2026-10-30")
    with pytest.raises(lg.InputError, match="sheet"):
        lg.read_curve(file, valuation_date="2026-10-30")


def test_flat_par_yields_are_flat_spot_rates(saved):
    file = saved('Source,Date,"6 Mo","1 Yr","2 Yr","30 Yr"\nx,09/30/2026,4,4,4,4\nx,09/29/2026,3,3,3,3\n')
    curve = lg.read_curve(file, valuation_date="2026-09-30", rates="par", compounding="semiannual")
    assert curve.discount(np.array([1, 7, 30])).tolist() == pytest.approx(1.02 ** -np.array([2, 14, 60]))

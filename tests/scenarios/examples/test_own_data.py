"""The template is the demo's study, and reaches a report after the changes that its comments suggest."""

import re
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.scenarios.examples.catalogue import find_example
from support import data_folder, hmd_files, longevity_here


def settings(name):
    example = find_example(name)
    return tomllib.loads(example.contents()[example.study_file].decode())


class Template:
    """Edits as a reader of the comments would make them, at a later date and on few paths."""

    def __init__(self, folder, country):
        find_example("own_data").write(folder)
        for file in hmd_files(country):
            shutil.copy(file, folder)
        self.folder, self.text = folder, (folder / "own_data.toml").read_text()
        self.change('["denmark.csv"]', f'["{country}.Deaths_1x1.txt", "{country}.Exposures_1x1.txt"]')
        self.change("valuation_date = 2014-09-30", "valuation_date = 2026-09-30")
        self.change("paths = 2000", "paths = 200")
        self.change("made_up_members.csv", "extract.csv")

    def change(self, old, new):
        assert old in self.text
        self.text = self.text.replace(old, new)

    def use(self, *keys):
        for key in keys:
            self.change(f"\n#   {key} = ", f"\n{key} = ")

    def delete(self, *patterns):
        for pattern in patterns:
            self.text, found = re.subn(f"^{pattern}\n", "", self.text, flags=re.MULTILINE)
            assert found

    def delete_table(self, name):
        self.delete(rf"\[{name}\](\n\w.*)+")

    def run(self):
        (self.folder / "own_data.toml").write_text(self.text)
        assert b"The best estimate of what is owed" in longevity_here(self.folder, "run", "own_data.toml").stdout
        return lg.Store(self.folder / "longevity.duckdb", read_only=True).load_run()


def extract(**columns):
    """Sixty members in six cohorts: pensioners, deferred members and widows."""
    born = ["1950-03-31", "1955-09-30", "1970-03-31", "1968-09-30", "1945-03-31", "1958-09-30"]
    statuses = ["Pensioner", "Pensioner", "Deferred", "Deferred", "Dependant", "Pensioner"]
    frame = pd.DataFrame({"Sex": list("MFMFFM") * 10, "Date of birth": born * 10, "Status": statuses * 10})
    return frame.assign(**{"Member ID": [f"X{row:07}" for row in range(60)]}, Pension=9000 + np.arange(60), **columns)


def test_as_it_is_it_is_the_demos_study_with_the_demos_data():
    assert settings("own_data") == settings("demo") | {"name": "My scheme"}
    data = [
        {file: content for file, content in find_example(name).contents().items() if file.endswith(".csv")}
        for name in ("own_data", "demo")
    ]
    assert data[0] == data[1]


def test_a_national_table_with_a_long_term_rate_records_and_a_premium(tmp_path):
    study = Template(tmp_path, "GBR_NP")
    rates = {sex: lg.read_surface(*hmd_files("GBR_NP"), sex=sex).select((20, 99)).rates for sex in ("male", "female")}
    years = [
        pd.DataFrame({sex: -np.expm1(-m[year]) for sex, m in rates.items()}).assign(year=year) for year in (2018, 2019)
    ]
    pd.concat(years).to_csv(tmp_path / "national.csv", index_label="age")
    extract(Increases="CPI max 5%").to_csv(tmp_path / "extract.csv", index=False)
    (tmp_path / "curve.csv").write_text("Maturity,Spot rate (%) annual\n1,4\n100,4\n")
    study.change('["made_up_table.csv"]', '["national.csv"], close = true, year = 2019')
    study.change("\nbase_year = 2012", "\nbase_year = 2019")
    study.change("\nrate = 0.03", '\nfile = "curve.csv"')
    study.use("columns", "retirement_age", "reversion", "assets", "regime", "buy_ins.insurer")
    study.change("premium = 3_300_000_000", "premium = 6_000_000")
    study.delete("revaluation = .*")
    study.use("revaluation_index", "revaluation_cap")
    study.change('status = "pensioner"', 'status = ["pensioner", "dependant"]')
    study.change(
        'tail_hedge = { type = "sharpe_ratio", ratio = 0.3 }',
        'tail_hedge = { type = "upfront_premium", amount = 25_000_000 }',
    )
    study.delete(r"(prices\.)?forwards = .*")
    study.delete_table("track_records.forwards")
    run = study.run()

    assert run["bases", "funding"].q("male", age=70, year=2019) == pytest.approx(-np.expm1(-rates["male"][2019][70]))
    assert run["scenarios", "national"].choices["shock years"] == "2020, 2021, 2022"
    assert 10 < -run["valuations", "scheme"].risk.mean.value / extract()["Pension"].sum() < 16
    assert run["instruments", "pensioners"].people == 40
    assert "CPI" in run["instruments", "members"].column("revaluation_index")
    assert run["appraisals", "board"].settings.regime.rate == 0.04
    options = run["appraisals", "board"].to_frame()
    assert options.index.tolist() == ["pensioner_swap", "do nothing", "insurer", "tail_hedge"]
    assert options["funding_level"].notna().all()
    assert not run["hedges", "tail_hedge"].assumed_away


def test_the_societys_tables_with_a_scale_no_records_and_no_members_kept(tmp_path):
    study = Template(tmp_path, "USA")
    shutil.copytree(data_folder() / "bases", tmp_path, dirs_exist_ok=True)
    members = extract(**{"Retirement age": 65, "Guarantee": 5})
    members.loc[4, ["Date of birth", "Guarantee"]] = "2014-09-30", 0
    members.to_csv(tmp_path / "extract.csv", index=False)
    study.change('currency = "DKK"', 'currency = "USD"')
    study.delete("table = .*", "base_year = .*", "improvement = .*")
    study.use("table", "before_retirement", "dependants", "base_year", "improvement", "extend_below")
    study.delete_table("records.pensioners")
    study.delete_table("experience.pensioners")
    study.delete("words = .*", "inflation = .*", "proportion_married = .*", "spouse_.*")
    study.use("keep_members", "long_term_rate", "level", "columns", "guarantee_from", "child_end_age")
    study.use("units", "timing")
    study.change("starts = [1993, 1998]", "starts = [1998]")
    run = study.run()

    retirees = lg.read_pricing_table(tmp_path / "t3534.xml")
    scale = lg.read_improvement_scale(tmp_path / "t3610.xml")
    expected = lg.MortalityBasis(retirees, base_year=2012, improvement=scale).q("male", age=70, year=2026)
    assert run["bases", "funding"].q("male", age=70, year=2026) == pytest.approx(expected)
    assert not [warning for warning in run.warnings if "projected to rise" in warning]
    assert not run["hedges", "forwards"].assumed_away
    assert run["appraisals", "board"].best == "pensioner_swap"
    assert run.aggregate_of
    longevity_here(tmp_path, "report", "--to", "report.html")
    assert re.search(r"what is owed is USD\s\d", (tmp_path / "report.html").read_text(encoding="utf-8"))

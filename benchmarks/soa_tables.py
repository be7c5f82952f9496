"""Read every table of the Society of Actuaries, and compare it with a plain parse of its XML.

python benchmarks/soa_tables.py FOLDER, where FOLDER holds the files t1.xml and so on, as the package pymort does.
"""

import math
import re
import sys
import warnings
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import longevity as lg

warnings.simplefilter("ignore", lg.LongevityWarning)
FIRST_YEAR = 2004


def by_age(table):
    return {int(cell.get("t")): float(cell.text) for cell in table.iter("Y") if (cell.text or "").strip()}


def by_age_and_year(table):
    return {(int(row.get("t")), year): rate for row in table.find("Values") for year, rate in by_age(row).items()}


def sex_in(name):
    male, female = (bool(re.search(rf"\b{word}s?\b", name, re.IGNORECASE)) for word in ("male", "female"))
    if (male and female) or re.search(r"\d% *(fe)?male|unisex", name, re.IGNORECASE):
        return "total"
    return "male" if male else "female" if female else None


def mortality(path, number, table):
    try:
        read = lg.read_pricing_table(path, table=number, close=True)
    except lg.InputError as error:
        if error.place != ("population",):
            raise
        read = lg.read_pricing_table(path, table=number, close=True, population="lives")
    [(name, column)] = read.to_frame().items()
    stated = by_age(table)
    # A table may repeat its last q of 1, or pad its end with zeros. No life goes beyond age 120.
    end = min((age for age, q in stated.items() if q == 1), default=max(age for age, q in stated.items() if q))
    return name, all(abs(column.get(age, 9) - q) < 1e-12 for age, q in stated.items() if age <= min(end, 119))


def scale(path, number, table, axes):
    options = {}
    while True:
        try:
            read = lg.read_improvement_scale(path, table=number, **options)
            break
        except lg.InputError as error:
            # Only the user can say which year a numbered one is. Here it is any.
            remedies = [{"first_year": FIRST_YEAR}] if error.place == ("first_year",) else error.remedies
            if len(remedies) != 1 or remedies[0].keys() <= options.keys():
                raise
            options |= remedies[0]
    [name] = read.to_frame().index.unique("population")
    rates = read.to_frame().loc[name]
    found, stated = (rates.iloc[:, 0], by_age(table)) if len(axes) == 1 else (rates.stack(), by_age_and_year(table))
    if "first_year" in options:
        stated = {(age, FIRST_YEAR + number - 1): rate for (age, number), rate in stated.items()}
    if "trend" in options:
        is_same = all(abs(1 - math.exp(-trend) - found[age]) < 1e-15 for age, trend in stated.items())
        return name, is_same and len(found) == len(stated)
    return name, found.to_dict() == stated


outcomes, examples = Counter(), {}
for path in sorted(Path(sys.argv[1]).glob("t*.xml")):
    root = ElementTree.parse(path).getroot()
    content, title = root.findtext(".//ContentType"), root.findtext(".//TableName")
    for number, table in enumerate(root.findall("Table"), start=1):
        axes = [axis.findtext("AxisName") for axis in table.iter("AxisDef")]
        kind = "scale" if content == "Projection Scale" else "by age" if axes == ["Age"] else "other axes"
        try:
            name, is_same = scale(path, number, table, axes) if kind == "scale" else mortality(path, number, table)
            is_right_sex = sex_in(title) in (None, name) or (sex_in(title), name) == ("total", "all")
            outcome = "read" if is_same and is_right_sex else "WRONG VALUES" if is_right_sex else "WRONG SEX"
        except lg.InputError as error:
            reason = re.sub(r"'[^']*'|\d[\d.,e-]*|, column.*'\. ", "#", str(error).replace(str(path), ""))
            outcome = f"refused: {reason[:30]}"
        outcomes[kind, outcome] += 1
        examples.setdefault((kind, outcome), []).append(path.stem)

for (kind, outcome), count in sorted(outcomes.items()):
    print(f"{count:5} | {kind} | {outcome} | {', '.join(examples[kind, outcome][:12])}")

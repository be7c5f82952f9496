"""A workbook's parts are read within limits, or passed over. A limit that is slow to reach is lowered."""

import zipfile

import pytest

import longevity as lg
from longevity.persistence.files import limits
from saved_forms import write_workbook
from support import refused

STYLES, SHEET, BOOK = "xl/styles.xml", "xl/worksheets/sheet1.xml", "xl/workbook.xml"
TEXTS, LINKS, TYPES = "xl/sharedStrings.xml", "xl/_rels/workbook.xml.rels", "[Content_Types].xml"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
TEXTS_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"


@pytest.fixture
def padded(tmp_path):
    """A book of one policy, with each (part, mark, XML) put in before that mark."""

    def padded(*additions):
        rows = [["population", "age", "annual_amount", "escalation"], ["men", 65, 1, 0.03]]
        with zipfile.ZipFile(write_workbook(tmp_path / "plain.xlsx", {"a": rows}, {"D2": "0.0%"})) as plain:
            parts = {name: plain.read(name).decode() for name in plain.namelist()}
        if TEXTS not in parts:
            parts[TEXTS] = f'<sst xmlns="{MAIN}"></sst>'
            additions += ((TYPES, "</Types>", f'<Override PartName="/{TEXTS}" ContentType="{TEXTS_TYPE}"/>'),)
        for part, mark, xml in additions:
            before, found, after = parts.get(part, "").partition(mark) if mark else (parts.get(part, ""), " ", "")
            assert found
            parts[part] = before + xml + mark + after
        with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, xml in parts.items():
                archive.writestr(name, xml)
        return tmp_path / "a.xlsx"

    return padded


def test_95_megabytes_of_styles(padded):
    path = padded((STYLES, "</cellXfs>", '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>' * 1_800_000))
    with refused("a.xlsx, part xl/styles.xml has more than 67,108,864 bytes. Copy the values to a new workbook"):
        lg.read_book(path)


@pytest.mark.parametrize(
    ("limit", "part", "mark", "xml", "what"),
    [
        ("MOST_ENTRIES", STYLES, "</cellXfs>", "<xf/>", "entries"),
        ("MOST_ENTRIES", LINKS, "</Relationships>", '<Relationship Id="x" Type="t" Target="t"/>', "entries"),
        ("MOST_ENTRIES", TYPES, "</Types>", '<Default Extension="x" ContentType="t"/>', "entries"),
        ("MOST_SKIMMED_TAGS", BOOK, "</workbook>", "<a/>", "XML tags"),
        ("MOST_TAGS", SHEET, "</row>", "<c/>", "XML tags in one row"),
        ("MOST_TAGS", SHEET, "</worksheet>", '<mergeCell ref="F1:G1"/>', "XML tags in one row or text, or beside"),
        ("MOST_PART_BYTES", SHEET, "</worksheet>", " ", "bytes in one row"),
        ("LAST_ROW", SHEET, "</sheetData>", "<row/>", "rows"),
    ],
)
def test_too_much_of_anything(padded, monkeypatch, limit, part, mark, xml, what):
    path = padded((part, mark, xml * 50_000))
    monkeypatch.setattr(limits, limit, 20_000)
    with pytest.raises(lg.InputError, match=f"a.xlsx, part .* has more than 20,000 {what}"):
        lg.read_book(path)


def test_sheets_formats_and_entities(padded):
    link = 'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships" r:id="rId1"'
    for addition, message in (
        ((BOOK, "</sheets>", f'<sheet name="b" sheetId="2" {link}/>' * 10_000), "more than 10,000 sheets"),
        ((STYLES, "</numFmts>", f'<numFmt numFmtId="200" formatCode="{"[" * 1001}"/>'), "in a number format"),
        ((STYLES, "<styleSheet", '<!DOCTYPE a [<!ENTITY b "c">]>'), "declares an XML entity"),
    ):
        with pytest.raises(lg.InputError, match=message):
            lg.read_book(padded(addition))


def test_shared_texts_are_in_proportion_to_the_file(padded, monkeypatch):
    monkeypatch.setattr(limits, "MOST_TAGS", 10_000)
    monkeypatch.setattr(limits, "MOST_PART_BYTES", 100_000)
    ids = "".join(f"<si><t>P{number:07}</t></si>" for number in range(20_000))
    assert lg.read_book(padded((TEXTS, "</sst>", ids))).policies == 1
    for junk, what in (("<si><t>a</t></si>" * 20_000, "XML tags"), (f"<si><t>{'a' * 30_000}</t></si>" * 100, "bytes")):
        path = padded((TEXTS, "</sst>", junk))
        with refused(f"sharedStrings.xml has more than [0-9,]+ {what}"):
            lg.read_book(path)


def test_what_cells_do_not_depend_on_is_passed_over(padded):
    """None of it is made into objects: openpyxl would fail on each."""
    path = padded(
        (STYLES, "</cellStyles>", "".join(f'<cellStyle name="Junk {at}" xfId="{at}"/>' for at in range(50_000))),
        (BOOK, "</workbook>", '<definedNames><definedName localSheetId="x"/></definedNames>'),
        *(
            (part, "", "<")
            for part in ("docProps/core.xml", "docProps/custom.xml", "xl/worksheets/_rels/sheet1.xml.rels")
        ),
    )
    assert lg.read_book(path).column("escalation").tolist() == [0.03]

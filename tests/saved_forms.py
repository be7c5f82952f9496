"""Write a table as people save it. A cell is text, a number, a date, or None for a blank."""

import csv
import datetime
import gzip
import io
import zipfile
from dataclasses import dataclass

import openpyxl
import pandas as pd
import xlwt
from hypothesis import strategies as st


class Money(float):
    """An amount, which may be shown with a currency sign and thousands marks."""


class Ratio(float):
    """A fraction, which may be shown in per cent."""


def write_workbook(path, sheets, number_formats=None):
    """From each sheet's name to its rows. `number_formats` is by cell, on the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([float(cell) if isinstance(cell, float) else cell for cell in row])
    for cell, number_format in (number_formats or {}).items():
        sheet[cell].number_format = number_format
    book.save(path)
    return path


def xtbml(content, name, frame):
    """A frame of age x year, as the Society of Actuaries writes it in XML."""
    axes = "".join(
        f"<AxisDef><AxisName>{axis}</AxisName><MinScaleValue>{labels[0]}</MinScaleValue>"
        f"<MaxScaleValue>{labels[-1]}</MaxScaleValue></AxisDef>"
        for axis, labels in (("Age", frame.index), ("Year", frame.columns))
    )
    values = ""
    for age, row in frame.iterrows():
        cells = "".join(f'<Y t="{year}">{value}</Y>' for year, value in row.items())
        values += f'<Axis t="{age}"><Axis>{cells}</Axis></Axis>'
    return (
        f"<XTbML><ContentClassification><ContentType>{content}</ContentType><TableName>{name}</TableName>"
        f"</ContentClassification><Table><MetaData>{axes}</MetaData><Values>{values}</Values></Table></XTbML>"
    )


def soa_export(content, name, frame):
    """The same in the Society's CSV."""
    caption = '"Row, Column (if applicable)->{}:",{},{}\n'
    return (
        f"Table Name:,{name}\nContent Type:,{content}\n\nTable # ,1\nScaling Factor:,0\n"
        + caption.format("AxisName", "Age", "Year")
        + caption.format("MinScaleValue", frame.index[0], frame.columns[0])
        + caption.format("MaxScaleValue", frame.index[-1], frame.columns[-1])
        + frame.to_csv(index_label="Row\\Column")
    )


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@dataclass(frozen=True)
class Form:
    container: str = "csv"
    encoding: str = "utf-8"
    line_end: str = "\n"
    marks: tuple[str, str, str] = (",", ".", "")  # between columns, decimals and thousands
    currency: str = "{}"
    in_percent: bool = False
    dates: str = "%Y-%m-%d"
    quoting: int = csv.QUOTE_MINIMAL
    case: object = str
    title: bool = False
    empty_rows: bool = False
    padding: str = ""
    reversed_rows: bool = False

    def write(self, folder, rows, stem="data"):
        """Returns what to give a reader."""
        header, body = [self.case(str(name)) for name in rows[0]], rows[1:][:: -1 if self.reversed_rows else 1]
        if self.container in ("frame", "parquet"):
            frame = pd.DataFrame(body, columns=header)
            if self.container == "parquet":
                frame.to_parquet(folder / f"{stem}.parquet")
                return folder / f"{stem}.parquet"
            return frame
        blank = [[None] * len(header)] * self.empty_rows
        rows = [["Extract für Müller, by age and year"], []] * self.title + [
            header,
            *body[:1],
            *blank,
            *body[1:],
            *blank,
        ]
        path = folder / f"{stem}.{self.container}"
        if self.container == "xlsx":
            cells = ((f"{chr(65 + j)}{i + 1}", cell) for i, row in enumerate(rows) for j, cell in enumerate(row))
            percent = {name: "0.00%" for name, cell in cells if self.in_percent and isinstance(cell, Ratio)}
            return write_workbook(path, {"Notes": [["Checked"]], "Sheet1": rows}, percent)
        if self.container == "xls":
            return self._write_old_workbook(path, rows)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.marks[0], lineterminator=self.line_end, quoting=self.quoting)
        writer.writerows([self._text(cell) + self.padding for cell in row] for row in rows)
        content = text.getvalue().encode(self.encoding)
        if self.container == "zip":
            return write_zip(path, {f"export/{stem}.csv": content})
        path.write_bytes(gzip.compress(content) if self.container == "csv.gz" else content)
        return path

    def _write_old_workbook(self, path, rows):
        book = xlwt.Workbook()
        sheet = book.add_sheet("Sheet1")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                is_percent = self.in_percent and isinstance(cell, Ratio)
                shown = "yyyy-mm-dd" if isinstance(cell, datetime.date) else "0.00%" if is_percent else "General"
                sheet.write(i, j, cell, xlwt.easyxf(num_format_str=shown))
        book.save(path)
        return path

    def _text(self, cell):
        _, decimal, thousands = self.marks
        if isinstance(cell, datetime.date):
            return cell.strftime(self.dates)
        if isinstance(cell, Money):
            return self.currency.format(f"{cell:,.2f}".translate({ord(","): thousands, ord("."): decimal}))
        if isinstance(cell, Ratio) and self.in_percent:
            return f"{100 * cell:.10g}%".replace(".", decimal)
        return "" if cell is None else str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)


def forms(**fixed):
    choices = {
        "container": ["csv"] * 5 + ["xlsx", "xls", "parquet", "frame", "zip", "csv.gz"],
        "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"],
        "line_end": ["\n", "\r\n", "\r"],
        "marks": [
            (",", ".", ""),
            (",", ".", ","),
            (",", ",", "."),
            (";", ",", ""),
            (";", ",", "."),
            (";", ",", "\u00a0"),
            (";", ".", "'"),
            ("\t", ".", ","),
            ("\t", ",", " "),
            ("|", ".", ""),
        ],
        "currency": ["{}", "£{}", "$ {}", "{} €", "CHF {}"],
        "in_percent": [False, True],
        "dates": ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d"],
        "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
        "case": [str, str.upper, str.title, lambda name: name.replace("_", " ").capitalize()],
        "title": [False, True],
        "empty_rows": [False, True],
        "padding": ["", " "],
        "reversed_rows": [False, True],
    }
    return st.builds(Form, **{name: st.sampled_from(fixed.get(name, values)) for name, values in choices.items()})

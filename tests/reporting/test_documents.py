"""The report in Word, as pictures, as workbooks and in a notebook."""

import struct
import sys
import zipfile
from datetime import datetime
from io import BytesIO
from xml.etree import ElementTree

import docx
import polars as pl
import pytest

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.reporting import sheets
from cwtkit.reporting.contents import Notice
from cwtkit.reporting.document import Point, Report, Section
from cwtkit.reporting.files import report_files
from cwtkit.reporting.maps import region_map
from cwtkit.reporting.word import word_bytes

ODD = "=A1 <w:b/> &amp; {{ x }}\x00."
AS_TEXT = ODD.replace("\x00", " ")
RATES = Table(
    "rates",
    pl.DataFrame(
        {
            "program": [ODD, "b"],
            "brood_year": [2014, 2015],
            "tagged": [1_250_000, 900],
            "sar": [0.0123456789, 0.02],
            "sar_se": [0.001, None],
            "low": [0.01, None],
            "high": [0.015, None],
            "flag": [None, "projected"],
        }
    ),
    caption=ODD,
    columns={
        "program": Column("Program"),
        "brood_year": Column("Brood"),
        "tagged": Column("Tagged fish"),
        "sar": Column("Return", ".2%", interval=("low", "high")),
    },
)
BARS = Chart(
    "bars",
    {"data": {"values": [{"a": ODD}]}, "mark": "bar", "encoding": {"y": {"field": "a"}}},
    caption="Bars.",
    alt=ODD,
)
MAP = region_map("map", pl.DataFrame({"ocean_region": ["Yakutat"], "fish": [5]}), "A stock")


def report_of(*exhibits):
    section = Section("rates", ODD, warnings=["Doubt."])
    section.say(ODD)
    section.itemise([Point(ODD, ODD)])
    section.show(*exhibits)
    section.subheading("Wide")
    section.show(Table("wide", pl.DataFrame({f"column_{n}": [n] for n in range(20)})))
    section.fold(Table("long", pl.DataFrame({"n": range(130)})))
    notices = [Notice("flow", "No file.", failed=True)]
    return Report(ODD, "For 2020", 2020, datetime(2021, 1, 2), notices, [section])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    report = report_of(RATES, BARS, MAP)
    return report_files(report, tmp_path_factory.mktemp("documents"), {}, ["docx", "png"])


@pytest.fixture(scope="module")
def word(files):
    return docx.Document(BytesIO(files["report.docx"]))


def styled(word, style):
    return [paragraph.text for paragraph in word.paragraphs if paragraph.style.name == style]


def test_word_and_png_are_only_for_those_who_ask(tmp_path):
    assert not [
        n for n in report_files(report_of(MAP), tmp_path, {}) if n.endswith(("png", "docx"))
    ]


def test_word_has_real_headings_captions_warnings_and_page_numbers(word):
    assert styled(word, "Title") == [AS_TEXT]
    assert styled(word, "Heading 1")[0] == f"1 {AS_TEXT}"
    assert styled(word, "Caption")[:2] == [f"Table 1.1 {AS_TEXT}", "Figure 1.1 Bars."]
    assert {"Failed: flow. No file.", "Warning. Doubt."} < set(styled(word, "Warning"))
    assert word.sections[0].footer._element.xpath("//w:fldSimple[@w:instr='PAGE']")


def test_word_tables_repeat_their_headings_keep_flags_and_say_what_is_cut(word):
    rates, _, long = word.tables
    assert [[cell.text for cell in row.cells] for row in rates.rows] == [
        ["Program", "Brood", "Tagged fish", "Return (95% interval)", "Note"],
        [AS_TEXT, "2014", "1,250,000", "1.23% (1.00–1.50%)", ""],
        ["b", "2015", "900", "2.00%", "projected"],
    ]
    assert [bool(row._tr.xpath(".//w:tblHeader")) for row in rates.rows] == [True, False, False]
    assert f"{len(long.rows) - 1} of 130 rows" in styled(word, "Table Note")[-1]


def test_a_wide_table_is_turned_with_its_heading(word):
    assert [page.page_width > page.page_height for page in word.sections] == [False, True, False]
    assert next(word.sections[1].iter_inner_content()).text == "Wide"


def test_figures_are_sharp_pngs_with_alt_text(files, word):
    assert struct.unpack(">I", files["figures/bars.png"][16:20]) == (1900,)
    assert {"figures/map.png", "figures/map.svg", "figures/bars.svg"} < set(files)
    assert word.element.xpath("//wp:docPr/@descr") == [AS_TEXT, MAP.alt]


def test_without_the_converter_word_says_why_once_and_points_to_the_maps_file(monkeypatch):
    monkeypatch.setitem(sys.modules, "vl_convert", None)
    charts = [Chart(name, {"mark": name}, caption="C.", alt="A") for name in ("tick", "rule")]
    report = report_of(MAP, *charts)
    report.await_figures()
    word = docx.Document(BytesIO(word_bytes(report)))
    assert sum("vl-convert" in paragraph.text for paragraph in word.paragraphs) == 1
    assert any("figures/map.svg" in text for text in styled(word, "Normal"))


def part(book, name):
    return ElementTree.fromstring(zipfile.ZipFile(BytesIO(book)).read(f"xl/{name}.xml"))


def formats_of_row(book, sheet, row):
    styles = part(book, "styles")
    codes = {"0": "General", "1": "0", "3": "#,##0", "10": "0.00%", "49": "@"}  # Excel's own.
    codes |= {f.get("numFmtId"): f.get("formatCode") for f in styles.findall(".//{*}numFmt")}
    looks = [codes[look.get("numFmtId")] for look in styles.find("{*}cellXfs")]
    cells = part(book, f"worksheets/sheet{sheet}").findall(".//{*}row")[row]
    return [looks[int(cell.get("s", 0))] for cell in cells]


def test_the_readers_workbook_has_labels_formats_links_and_every_digit(files):
    book = files["report.xlsx"]
    read = pl.read_excel(book, sheet_id=0)
    assert read["1.1 Rates"].drop("Program").row(0, named=True) == {
        "Brood": 2014,
        "Tagged fish": 1_250_000,
        "Return": 0.0123456789,
        "Return: lower 95% limit": 0.01,
        "Return: upper 95% limit": 0.015,
        "Note": None,
        "Return: standard error": 0.001,
    }
    assert formats_of_row(book, 2, 1) == ["@", "0", "#,##0", *["0.00%"] * 4]
    assert read["Contents"]["Section"][0].startswith("=A1")
    links = part(book, "worksheets/sheet1").findall(".//{*}hyperlink")
    assert [link.get("location") for link in links] == [f"'{name}'!A1" for name in list(read)[1:]]
    assert part(book, "worksheets/sheet2").find(".//{*}f") is None


def test_the_workbook_for_programs_has_the_names_of_tables_and_columns(files):
    read = pl.read_excel(files["tables.xlsx"], sheet_id=0)
    assert list(read) == ["contents", "rates", "wide", "long"]
    assert read["contents"].columns == ["table", "sheet", "caption"]
    assert read["rates"].drop("program").equals(RATES.frame.drop("program"))


def test_a_table_too_long_to_read_is_pointed_to(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_READ", 100)
    read = pl.read_excel(sheets.readers_workbook(report_of()), sheet_id=0)
    assert len(read) == 2
    assert "tables/long.csv" in read["Contents"]["Sheet"][-1]


def test_a_notebook_shows_formats_flags_and_warnings_and_text_as_text():
    estimates = {"quantity": "s", "term": "x", "estimate": 0.031, "flag": "few recoveries"}
    result = Result(
        pl.DataFrame([estimates]),
        tables=[RATES],
        charts=[BARS],
        warnings=[ODD],
        converged=False,
        quantities={"s": Quantity("Survival", ".1%")},
    )
    for shown, expected in (
        (RATES, ["1.23% (1.00–1.50%)", "projected"]),
        (BARS, ["data:image/svg+xml", "Bars."]),
        (result, ["did not converge", "Survival", "3.1%", "few recoveries", "1.23%", "Bars."]),
    ):
        html = shown._repr_html_()
        assert [text for text in expected if text not in html] == []
        assert "<w:b" not in html and "&lt;w:b/&gt;" in html

"""Tables written as files keep their text as text and their numbers as numbers."""

import csv
import json
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pytest

from cwtkit import CwtkitError
from cwtkit.reporting.export import write_table

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@SUM(A1)", " =1", "\t=1"]
TEXT = ["050450", "06E123", "-5", "{=1}", "https://example.invalid", "<r>a & b</r>", 'Ni, "é"\nb']
FRAME = pl.DataFrame({"=name": FORMULAS + TEXT}).with_columns(change=-1.5, year=1990)


def test_csv_defuses_formulas_and_changes_nothing_else(tmp_path):
    write_table(FRAME, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "change", "year"]
    assert [row[0] for row in rows] == [f"'{text}" for text in FORMULAS] + TEXT
    assert {tuple(row[1:]) for row in rows} == {("-1.5", "1990")}


def test_a_workbook_holds_text_exactly_and_no_formula_or_link(tmp_path):
    write_table(FRAME, tmp_path / "t.xlsx")
    assert pl.read_excel(tmp_path / "t.xlsx").rows() == FRAME.rows()
    sheet = zipfile.ZipFile(tmp_path / "t.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert "<f" not in sheet.replace("<filter", "")
    assert "hyperlink" not in sheet


def test_a_long_workbook_keeps_every_row_in_place(tmp_path):
    frame = pl.select(n=pl.int_range(90_000)).with_columns(
        code=pl.when(pl.col("n") % 7 > 0).then(pl.col("n").cast(pl.String).str.zfill(6)),
        day=pl.date(1901, 1, 1) + pl.duration(days="n"),
        share=pl.col("n") / 7,
    )
    write_table(frame, tmp_path / "t.xlsx")
    assert pl.read_excel(tmp_path / "t.xlsx").equals(frame)


def test_a_workbook_escapes_what_xml_forbids_and_what_looks_like_an_escape(tmp_path):
    write_table(pl.DataFrame({"note": ["bell\x07", "a_x0009_b"]}), tmp_path / "t.xlsx")
    sheet = zipfile.ZipFile(tmp_path / "t.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert ">bell_x0007_<" in sheet
    assert ">a_x005F_x0009_b<" in sheet


def test_json_and_parquet_are_exact(tmp_path):
    write_table(FRAME, tmp_path / "t.json")
    write_table(FRAME, tmp_path / "t.PARQUET")
    assert json.loads((tmp_path / "t.json").read_bytes()) == FRAME.to_dicts()
    assert pl.read_parquet(tmp_path / "t.PARQUET").equals(FRAME)


ODD = pl.DataFrame(
    {
        "list": [[1, 2], None],
        "struct": [{"a": "x"}, None],
        "blob": [b"\xff\x00", None],
        "wait": [timedelta(days=1), None],
        "day": [date(1990, 5, 1), date(1877, 5, 1)],
        "moment": [datetime(2020, 1, 1, tzinfo=UTC), None],
        "clock": [time(8), None],
        "money": [Decimal("1.25"), None],
        "rate": [float("inf"), float("nan")],
        "long_id": pl.Series([2**60 + 1, None], dtype=pl.Int128),
        "level": pl.Series(["=a", None], dtype=pl.Categorical),
        "yes": [True, None],
        "nothing": [None, None],
    }
)


@pytest.mark.parametrize("rows", [0, 2])
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "parquet"])
def test_any_type_that_sql_returns_can_be_written(tmp_path, suffix, rows):
    path = tmp_path / f"t.{suffix}"
    write_table(ODD.head(rows), path)
    readers = {"csv": pl.read_csv, "json": pl.read_json, "parquet": pl.read_parquet}
    back = readers.get(suffix, pl.read_excel)(path)
    assert back.height == rows
    if rows:
        assert back.columns == ODD.columns
        assert int(back["long_id"][0]) == 2**60 + 1


@pytest.mark.parametrize(
    ("frame", "name", "message"),
    [
        (pl.select(n=pl.int_range(1_048_576)), "t.xlsx", r"1,048,576 rows.*\.csv or \.parquet"),
        (pl.DataFrame({"note": ["x" * 40_000]}), "t.xlsx", "note has text beyond"),
        (FRAME, "t.xls", r"\.csv, \.xlsx, \.parquet, \.json"),
    ],
)
def test_a_refusal_says_why_and_keeps_the_old_file(tmp_path, frame, name, message):
    (tmp_path / name).write_bytes(b"old")
    with pytest.raises(CwtkitError, match=message):
        write_table(frame, tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_missing_folder_is_a_clear_error(tmp_path):
    with pytest.raises(CwtkitError, match="folder exists"):
        write_table(FRAME, tmp_path / "absent" / "t.csv")

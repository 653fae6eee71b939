"""Every file in a report's folder."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from cwtkit.reporting.converter import NoConverter
from cwtkit.reporting.document import Report
from cwtkit.reporting.export import csv_bytes
from cwtkit.reporting.sheets import readers_workbook, tables_workbook
from cwtkit.reporting.templates import Templates


def report_files(
    report: Report,
    root: Path,
    estimator_templates: Mapping[str, Path],
    formats: Collection[str] = (),
) -> dict[str, bytes]:
    """`formats` may add "docx", the report in Word, and "png", each figure as a PNG."""
    files = {"tables.xlsx": tables_workbook(report), "report.xlsx": readers_workbook(report)}
    for name, table in report.tables.items():
        files[f"tables/{name}.csv"] = csv_bytes(table.source.frame)
    report.await_figures()
    for format in ("html", "md"):
        text = Templates(format, root, estimator_templates).render("report", report=report)
        files[f"report.{format}"] = text.encode(errors="replace")
    for figure in report.figures.values():
        files[figure.file] = figure.page.content
        if "png" in formats:
            with suppress(NoConverter):  # The report says so.
                files[f"figures/{figure.name}.png"] = figure.png
    if "docx" in formats:
        from cwtkit.reporting.word import word_bytes

        files["report.docx"] = word_bytes(report)
    return files

"""The report as a Word document, in Word's own styles, so that it can be pasted and restyled."""

from collections.abc import Iterable
from io import BytesIO

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt, RGBColor
from docx.text.paragraph import Paragraph

from cwtkit.base.wording import day
from cwtkit.reporting.converter import NoConverter
from cwtkit.reporting.document import Item, KeyFigures, Points, Report, Section, Text
from cwtkit.reporting.figures import PAGE_WIDTH, Figure, printable
from cwtkit.reporting.tables import ShownTable
from cwtkit.reporting.word_tables import add_table, add_table_styles, element

_PAGE = (Inches(8.5), Inches(11))
_MARGIN = Inches(0.9)
_TALLEST_FIGURE = Inches(8)
_MOST_UPRIGHT = 125
"""A table of more characters across than this gets a page on its side."""
_INK, _ACCENT, _MUTED = "1C2B36", "0B5C8A", "55636E"
_STYLES = {
    # Size, colour, bold, and the points before and after.
    "Normal": (10, _INK, False, 0, 6),
    "Title": (24, "10344C", True, 0, 6),
    "Subtitle": (12, _MUTED, False, 0, 12),
    "Heading 1": (16, "10344C", True, 20, 6),
    "Heading 2": (12.5, _ACCENT, True, 14, 4),
    "Caption": (9, _MUTED, False, 8, 6),
    "Footer": (8, _MUTED, False, 0, 0),
    "Warning": (9.5, _INK, False, 4, 6),
    "Code": (8.5, _INK, False, 0, 6),
    "Table Note": (8, _MUTED, False, 2, 4),
    "Table Text": (8.5, _INK, False, 1, 1),
}


def word_bytes(report: Report) -> bytes:
    writer = _Writer(report)
    for section in report.sections:
        if section.items or section.warnings:
            writer.section(section)
    if folded := [section for section in report.sections if section.details]:
        writer.paragraph("More detail", "Heading 1")
        for section in folded:
            writer.paragraph(f"{section.mark} {section.title}", "Heading 2")
            writer.items(section.details)
    buffer = BytesIO()
    writer.document.save(buffer)
    return buffer.getvalue()


class _Writer:
    def __init__(self, report: Report) -> None:
        self.document = docx.Document()
        self._set_styles()
        self._set_page(report)
        self.paragraph(report.title, "Title")
        self.paragraph(f"{report.subtitle}. {day(report.written_at)}", "Subtitle")
        if any(not notice.caution for notice in report.notices):
            self.paragraph("", "Warning", lead="This report is incomplete.")
        for notice in report.notices:
            self.paragraph(notice.message, "Warning", lead=f"{notice.label}: {notice.subject}.")

    def section(self, section: Section) -> None:
        self.paragraph(f"{section.mark} {section.title}", "Heading 1")
        self.items([*(Text(warning, "warning") for warning in section.warnings), *section.items])

    def items(self, items: Iterable[Item]) -> None:
        for item in items:
            if isinstance(item, ShownTable):
                self._table(item)
            elif isinstance(item, Figure):
                self._figure(item)
            elif isinstance(item, KeyFigures):
                for each in item.figures:
                    lead = f"{each.label}: {each.value}"
                    comparison = f"({each.comparison})" if each.comparison else ""
                    self.paragraph(comparison, "List Bullet", lead=lead)
            elif isinstance(item, Points):
                for point in item.points:
                    lead = f"{point.label} ({point.tone})" if point.is_finding else point.label
                    style = "Code" if point.tone == "code" else "Normal"
                    self.paragraph(point.text, style, lead=f"{lead}:")
            elif isinstance(item, Text) and item.kind == "warning":
                self.paragraph(item.text, "Warning", lead="Warning.")
            elif isinstance(item, Text):
                self.paragraph(item.text, "Heading 2" if item.kind == "heading" else "Normal")

    def paragraph(self, text: str, style: str, lead: str = "") -> Paragraph:
        """On an upright page. `lead` opens it, in bold."""
        self._turn(sideways=False)
        return self._paragraph(text, style, lead)

    def _paragraph(self, text: str, style: str, lead: str = "") -> Paragraph:
        paragraph = self.document.add_paragraph(style=style)
        if lead:
            paragraph.add_run(printable(f"{lead} "), "Strong")
        paragraph.add_run(printable(text))
        return paragraph

    def _table(self, table: ShownTable) -> None:
        self._turn(sideways=table.width > _MOST_UPRIGHT)
        caption = self._paragraph(table.caption, "Caption", lead=table.label)
        caption.paragraph_format.keep_with_next = True
        if table.rows:
            add_table(self.document, table, _PAGE[self._sideways] - 2 * _MARGIN)
        note = table.extent(table.printed) if table.rows else "The table has no rows."
        self._paragraph(note, "Table Note")

    def _figure(self, figure: Figure) -> None:
        try:
            png = figure.png
        except NoConverter:
            self.paragraph(f"See {figure.file}. {figure.alt}", "Normal")
        else:
            pixel = (_PAGE[0] - 2 * _MARGIN) / max(figure.page.width, PAGE_WIDTH)
            pixel = min(pixel, _TALLEST_FIGURE / figure.page.height)
            holder = self.paragraph("", "Normal")
            holder.paragraph_format.keep_with_next = True
            picture = holder.add_run().add_picture(BytesIO(png), round(pixel * figure.page.width))
            picture._inline.docPr.set("descr", printable(figure.alt))
        self.paragraph(figure.caption, "Caption", lead=figure.label)

    def _turn(self, *, sideways: bool) -> None:
        if sideways == self._sideways:
            return
        # A heading goes with the table beneath it.
        last = self.document.paragraphs[-1]
        page = self.document.add_section()
        if last.style and last.style.name.startswith("Heading"):
            self.document.paragraphs[-1]._p.addnext(last._p)
        page.orientation = WD_ORIENT.LANDSCAPE if sideways else WD_ORIENT.PORTRAIT
        page.page_width, page.page_height = reversed(_PAGE) if sideways else _PAGE
        self._sideways: bool = sideways

    def _set_page(self, report: Report) -> None:
        self._sideways = False
        page = self.document.sections[0]
        page.page_width, page.page_height = _PAGE
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
        footer = page.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer.add_run(printable(f"{report.title}, page "))
        element(element(element(footer._p, "fldSimple", instr="PAGE"), "r"), "t").text = "1"
        about = self.document.core_properties
        about.title = printable(f"{report.title}: {report.subtitle}")[:255]
        about.author = about.last_modified_by = ""
        about.comments = "Made with cwtkit"
        about.created = about.modified = report.written_at
        # Or Word opens it in the "compatibility mode" of python-docx's template.
        for setting in self.document.settings.element.xpath("//*[@w:name='compatibilityMode']"):
            setting.set(f"{{{setting.nsmap['w']}}}val", "15")

    def _set_styles(self) -> None:
        styles = self.document.styles
        for name, (size, colour, bold, before, after) in _STYLES.items():
            if name not in styles:
                styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
            style = styles[name]
            if name == "Warning":  # Word wants shading ahead of spacing.
                element(style.element.get_or_add_pPr(), "shd", val="clear", fill="FFF6DF")
            for theme_fonts in style.element.xpath("w:rPr/w:rFonts"):
                theme_fonts.getparent().remove(theme_fonts)
            style.font.name = "Consolas" if name == "Code" else "Arial"
            style.font.size, style.font.bold, style.font.italic = Pt(size), bold, False
            style.font.color.rgb = RGBColor.from_string(colour)
            spacing = style.paragraph_format
            spacing.space_before, spacing.space_after = Pt(before), Pt(after)
            spacing.line_spacing = 1.08 if name == "Normal" else 1
        add_table_styles(self.document)

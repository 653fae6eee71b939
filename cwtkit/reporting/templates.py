"""Jinja, set up so that a project can override any template and every value stays text."""

import re
import traceback
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from cwtkit.base.bytecode import Pycache
from cwtkit.base.errors import CwtkitError, raise_accident
from cwtkit.base.wording import day
from cwtkit.reporting.document import Report, Section, Text
from cwtkit.store.queries import built_in

_BUILT_IN = "cwtkit"
_MARKDOWN = re.compile(
    r"""[\\`*\[\]|~$#{}]        # anywhere
    | (?<![^\W_])_ | _(?![^\W_])  # except inside a word
    | :(?=//) | (?<=\bwww)\.    # bare links
    | ^[-+=](?![\d.])           # lists and rules
    """,
    re.VERBOSE,
)


class Templates:
    """The templates of one format, html or md: the project's own first, then the built-in ones."""

    def __init__(self, format: str, root: Path | None, estimators: Mapping[str, Path]) -> None:
        self._suffix = f".{format}.j2"
        standard = jinja2.FileSystemLoader(built_in("templates"))
        self._environment = _Environment(
            loader=jinja2.ChoiceLoader(
                [
                    jinja2.FileSystemLoader([root / "templates"] if root else [], "utf-8-sig"),
                    standard,
                    jinja2.PrefixLoader({_BUILT_IN: standard}),
                    jinja2.PrefixLoader(
                        {"estimators": jinja2.FileSystemLoader([*estimators.values()])}
                    ),
                ]
            ),
            bytecode_cache=Pycache(built_in("templates"), format),
            autoescape=True,
            finalize=_markdown if format == "md" else None,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self._environment.filters.update(day=day, anchor=_anchor)
        self._environment.globals["analysis_body"] = self._analysis_body

    def render(self, name: str, **context: Any) -> str:
        try:
            text = self._environment.get_template(name + self._suffix).render(context)
        except CwtkitError:
            raise
        except Exception as error:
            raise_accident(error)
            raise CwtkitError(_explained(error, name + self._suffix)) from error
        return re.sub(r"\n{3,}", "\n\n", text)

    def _analysis_body(self, report: Report, section: Section) -> Markup:
        """An analysis by its estimator's template, or by the standard one if that is missing or
        broken: one plugin must not take the report down.
        """
        assert section.run
        result = section.run.result
        context = {
            "report": report,
            "section": section,
            "run": section.run,
            "tables": {
                t.source.name: t for t in report.tables.values() if t.source in result.tables
            },
            "figures": {
                f.source.name: f for f in report.figures.values() if f.source in result.charts
            },
        }
        own = f"estimators/{section.run.estimator}"
        if own + self._suffix in self._environment.list_templates():
            try:
                return Markup(self.render(own, **context))
            except CwtkitError as error:
                warning = Text(f"Shown in the standard layout. {error}", "warning")
                context["section"] = replace(section, items=[warning, *section.items])
        return Markup(self.render("analysis", **context))


class _Environment(jinja2.Environment):
    def join_path(self, template: str, parent: str) -> str:
        """A template that extends its own name means the built-in one."""
        return f"{_BUILT_IN}/{template}" if template == parent else template


@jinja2.pass_context  # Keeps Jinja from applying it to a template's constants while compiling.
def _markdown(_: object, value: object) -> Markup:
    """A value as Markdown that shows it and does nothing else."""
    if isinstance(value, Markup):
        return value
    text = _MARKDOWN.sub(r"\\\g<0>", " ".join(str(value).split()))
    text = re.sub(r"^(\d+)([.)] )", r"\1\\\2", text)
    return Markup(re.sub(r"&(?=\S)", "&amp;", text).replace("<", "&lt;").replace(">", "&gt;"))


def _anchor(heading: str) -> Markup:
    """The link that Markdown viewers give to a heading."""
    return Markup(re.sub(r"[^\w-]", "", "-".join(heading.lower().split())))


def _explained(error: Exception, name: str) -> str:
    """Where a template went wrong, and how."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame for frame in frames if frame.filename.endswith((".j2", ".css"))]
    place = f"{Path(lines[-1].filename).name}, line {lines[-1].lineno}" if lines else name
    reason = getattr(error, "message", None) or error
    if isinstance(error, jinja2.TemplateNotFound):
        reason = f"there is no template {error.name}"
    return f"The template {place}: {str(reason).rstrip('.')}. Mend or remove it."

"""What a plugin writes: an estimator and its settings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar, cast

from pydantic import Field

from cwtkit.base.options import Options

if TYPE_CHECKING:
    from cwtkit.analysis.data import Data
    from cwtkit.base.result import Result


class Settings(Options):
    """An `[analyses.x]` table. Subclass it, and describe each field in a docstring under it."""

    title: str | None = None
    """The analysis's heading in the report. By default, its name."""
    where: str | None = None
    """A SQL condition on `releases` and `release_covariates` that picks the releases to analyse."""
    seed: int = Field(default=1, ge=0)
    """The seed of every random draw."""


S = TypeVar("S", bound=Settings)


class Estimator(ABC, Generic[S]):
    """A method of analysis. The first line of its docstring describes it in `cwtkit plugins`."""

    name: str
    """What users write as `estimator = "..."`."""
    settings: type[S] = cast("type[S]", Settings)
    overrides: bool = False
    """Whether it replaces an installed estimator of the same name, rather than clash with it."""
    yields: bool = False
    """Whether another plugin may take its name without overriding it. Built-in estimators added
    since 1.0 do, so that an older plugin of that name keeps working."""
    templates: Path | None = None
    """A folder with `<name>.html.j2` and `<name>.md.j2`, to replace the standard report section."""

    def requires(self, settings: S) -> Sequence[str]:
        """The analyses whose results `fit` reads. They are run first."""
        return ()

    def needs_releases(self, settings: S) -> bool:
        """Whether it is an error to fit with no tagged releases."""
        return True

    @abstractmethod
    def fit(self, data: Data, settings: S) -> Result:
        """Read the views and estimate. Raise `CwtkitError` for what the user can mend."""

"""The terms to fit: the defaults, the scope of a stepwise search, and the factor to compare."""

from itertools import combinations

import numpy as np
import polars as pl

from cwtkit import CwtkitError
from cwtkit.toolkit import (
    Design,
    Floats,
    Formula,
    Mask,
    Term,
    Variable,
    columns_of,
    design,
    flags,
    listed,
    parse_formula,
    suggestion,
)

from .deviance import with_margins
from .settings import GlimSettings
from .strata import Sample

FACTORS = ("age", "brood_year", "run_year", "release_year", "month", "fishery_code")
"""Numbers that are factors unless they are written as.numeric(x)."""

_MOST_HATCHERIES = 25  # for the default formula to give each its own pattern of catch


def starting_formula(sample: Sample, settings: GlimSettings) -> Formula:
    """As written, or from the usual factors that are known throughout and that vary."""
    if settings.formula is not None:
        return parse_formula(settings.formula)
    found = sample.found
    releases = sample.releases.join(found, on="tag_code", how="semi")

    def usable(frame: pl.DataFrame, *names: str) -> list[str]:
        return [n for n in names if not frame[n].has_nulls() and frame[n].n_unique() > 1]

    if settings.compare:
        groups = [_as_factor(settings.compare)]
        if usable(releases, "brood_year") and _within_broods(releases, settings.compare):
            groups.insert(0, "brood_year")
    else:
        groups = usable(releases, "brood_year", "hatchery") or usable(releases, "release_group")
    if settings.strata is None:
        fishery = usable(found, "gear", "fishery", "recovery_type")[:1]
        period = usable(found, "period") if sample.all_plain else []
        places = [*usable(found, "age"), *fishery, *usable(found, "area"), *period]
    else:
        places = usable(found, "age", *settings.strata)
    terms = [*groups, *map(_as_factor, places)]
    # Stocks differ in where and at what age they are caught (Table 5.3).
    hatcheries = releases["hatchery"].n_unique()
    if "hatchery" in groups and hatcheries <= min(_MOST_HATCHERIES, releases.height / 2):
        terms += [f"hatchery:{name}" for name in ("age", "area") if name in places]
    return parse_formula(" + ".join(terms))


def _within_broods(releases: pl.DataFrame, column: str) -> bool:
    """Whether a factor cuts across broods, unlike tag codes, and some brood has two levels."""
    pairs = releases.select(level=column, brood="brood_year").unique()
    return pairs["level"].is_duplicated().any() and pairs["brood"].is_duplicated().any()


def _as_factor(column: str) -> str:
    return f"factor({column})" if column.isidentifier() else f"factor(`{column}`)"


def scope(start: Formula, settings: GlimSettings) -> Formula:
    """Every term that the analysis may fit."""
    rule = settings.stepwise
    if rule is None or rule.direction == "backward":
        return start
    candidates: list[Term] = list(
        combinations(start.variables, 2)
        if rule.candidates is None
        else parse_formula(rule.candidates).terms
    )
    return Formula((*start.terms, *with_margins(candidates)), start.intercept)


def resolved(formula: Formula, cells: pl.DataFrame) -> tuple[Term, ...]:
    """The formula's terms, spelled as a design of this table spells them."""
    return design(formula, cells, factors=FACTORS).formula.terms


def with_baselines(
    formula: Formula,
    cells: pl.DataFrame,
    sample: Sample,
    settings: GlimSettings,
    flagged: pl.Series,
) -> Design:
    """The design. A level with no tags would make every comparison with it infinite, so it is
    the baseline only by request. `flagged` has the tag codes whose records are in doubt."""
    baselines: dict[str, object] = {}
    for factor in design(formula, cells, factors=FACTORS).variables.values():
        if not factor.levels:
            continue
        level = factor.values(cells).astype(np.int64)
        tags = np.bincount(level, cells["observed"].to_numpy()).astype(np.float64)
        if column_of(factor) in sample.release_columns:
            within = "brood_year" in formula.columns and column_of(factor) != "brood_year"
            releases = cells.select(
                "tag_code", "tagged", "brood_year", level=level,
                flagged=pl.col("tag_code").is_in(flagged.implode()),
            ).unique("tag_code")  # fmt: skip
            chosen = _first_sound_level(releases, tags, within)
        elif settings.formula is None and factor.label in sample.descriptors:
            chosen = int(np.argmax(tags))
        else:
            chosen = int(np.argmax(tags > 0))
        baselines[factor.label] = factor.levels[chosen]
    return design(formula, cells, factors=FACTORS, baselines=baselines | settings.baselines)


def enough_for_a_baseline(tags: Floats) -> Mask:
    """Which levels have tags enough that their chance does not swamp every comparison."""
    usual = np.median(tags[tags > 0])
    return np.asarray(tags >= max(usual / 4, min(usual / 2, 3 * flags.ENOUGH_TAGS)))


def _first_sound_level(releases: pl.DataFrame, tags: Floats, within_broods: bool) -> int:
    """The first with tags, a brood shared with another level, enough tags, no flag, and half as
    many shared broods as any. These are waived, from the last, if no level has them all."""
    tagged = pl.col("tagged")
    levels = (
        releases.with_columns(shared=pl.col("level").n_unique().over("brood_year") > 1)
        .group_by("level")
        .agg(
            links=pl.col("brood_year").filter("shared").n_unique() if within_broods else 1,
            sound=tagged.filter("flagged").sum() <= flags.INHERITED * tagged.sum(),
        )
        .sort("level")
    )
    links, enough = levels["links"].to_numpy(), enough_for_a_baseline(tags)
    well_linked = links >= links.max() / 2
    merits = list(zip(tags > 0, links > 0, enough, levels["sound"], well_linked, strict=True))
    return merits.index(max(merits))


def kept(
    start: tuple[Term, ...], cells: pl.DataFrame, written: str, compare: str | None
) -> list[Term]:
    """The terms that a stepwise search may not drop."""
    keep = parse_formula(written)
    terms = resolved(keep, cells) if set(keep.columns) <= set(cells.columns) else keep.terms
    if absent := [":".join(term) for term in terms if set(term) not in map(set, start)]:
        raise CwtkitError(f"stepwise.keep has {listed(absent)}, which `formula` lacks; add it.")
    compared = [t for t in start if len(t) == 1 and columns_of(t[0]) == [compare]]
    return [*terms, *compared]


def compared_factor(model: Design, sample: Sample, settings: GlimSettings) -> Variable | None:
    """The factor of releases whose levels are compared, if the model has one."""
    factors = {
        column_of(factor): factor
        for factor in map(model.variables.__getitem__, model.formula.variables)
        if factor.levels and column_of(factor) in sample.release_columns
    }
    if settings.compare is None:
        return factors.get("brood_year") or next(iter(factors.values()), None)
    if settings.compare not in factors:
        raise CwtkitError(
            f'compare is "{settings.compare}", which is not a factor in the formula. Add it there, '
            f"as factor({settings.compare}) if it is a number."
        )
    return factors[settings.compare]


def column_of(factor: Variable) -> str:
    return factor.label.strip("`")


def check_named_columns(sample: Sample, settings: GlimSettings) -> None:
    """`compare` must be a column of releases, and `against` one of numbers."""
    columns = sample.release_columns
    numeric = {name for name in columns if sample.releases.schema[name].is_numeric()}
    for setting, name, kind, choices in [
        ("compare", settings.compare, "column", columns),
        ("against", settings.against, "numeric column", numeric),
    ]:
        if name is not None and name not in choices:
            raise CwtkitError(
                f'{setting} is "{name}", which is not a {kind} of releases. '
                + suggestion(name, choices)
            )

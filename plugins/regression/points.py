"""The points of the regression: which enter, their covariates and their controls."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import (
    Formula,
    blamed_on,
    counted,
    flags,
    listed,
    parse_formula,
    read_sql,
    suggestion,
)

from .settings import RegressionSettings
from .sources import survivals


@dataclass(eq=False)
class Points:
    formula: Formula
    evidence: pl.DataFrame
    """What the warehouse knows of each release's brood."""
    frame: pl.DataFrame
    """term, tag_codes, brood_year, tagged, survival and flag; with controls, control_survival."""
    covariates: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The formula's columns, in the same order of rows."""
    sharing: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Each point's `stock`, and the `year` whose effect it shares, in the same order."""
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, unwanted: pl.Expr, why: str) -> pl.DataFrame:
        """Drop and count some points, and return them."""
        gone = self.frame.filter(unwanted)
        self.frame = self.frame.remove(unwanted)
        self.left_out += Counter({why: len(gone)})
        return gone


def select_points(data: Data, settings: RegressionSettings) -> Points:
    releases = data.sql("from all_releases where tagged > 0 order by tag_code")
    with blamed_on("control", "Write SQL on `releases`, with text in single quotes."):
        roles = data.sql(read_sql(__file__, "roles", control=settings.control or "false"))
    if settings.control and "control" not in roles["role"]:
        raise CwtkitError(f'control = "{settings.control}" picks no tagged release; mend it.')
    evidence = flags.release_evidence(data)
    source = survivals(data, settings, releases, evidence)
    points = Points(_formula(data, settings, releases), evidence, _groups(source, roles, settings))

    estimated = source["tag_codes"].explode().implode()
    absent = roles.filter(pl.col("role").is_not_null(), ~pl.col("tag_code").is_in(estimated))
    points.left_out += Counter({f"release with no {settings.response} estimate": len(absent)})
    points.leave_out(~pl.col("survival").is_finite().fill_null(False), f"no {settings.response}")
    _leave_out_unfinished(points, settings)
    _leave_out_gaps(points, settings)
    points.frame = points.frame.with_columns(flags.merged(pl.col("flag", "doubt"))).drop("doubt")
    if settings.control:
        _match_controls(points, settings)
    points.frame = points.frame.drop("role", "stocks").sort("brood_year", "term")
    _warn_of_flags(points)
    if settings.scale != "linear":
        _stand_in_for_zeros(data, points, settings)
    points.covariates = _pooled(points, releases, points.formula.columns)
    points.sharing = _sharing(points, releases, settings)
    return points


def _formula(data: Data, settings: RegressionSettings, releases: pl.DataFrame) -> Formula:
    if settings.formula is None:
        own = data.sql("select * from release_covariates limit 0").schema
        numeric = [n for n, kind in own.items() if kind.is_numeric() and n != settings.column]
        if len(numeric) != 1:
            raise CwtkitError(
                'name the covariates in a formula, such as formula = "flow". The releases have '
                + (f"these: {listed(numeric, 20)}." if numeric else "no numeric covariate yet.")
            )
        return parse_formula(f"`{numeric[0]}`")
    formula = parse_formula(settings.formula)
    for name in formula.columns:
        if name not in releases.columns:
            raise CwtkitError(
                f'the formula names "{name}", which is not a column of the releases. '
                + suggestion(name, releases.columns)
            )
    return formula


def _groups(
    source: pl.DataFrame, roles: pl.DataFrame, settings: RegressionSettings
) -> pl.DataFrame:
    """The source's points that are studied or controls, with their brood and size."""
    members = source.select("term", tag_code="tag_codes").explode("tag_code")
    groups = (
        members.join(roles, on="tag_code")
        .group_by("term")
        .agg(
            _common("brood_year"),
            pl.col("tagged").sum(),
            pl.col("role").first(),
            stocks=pl.col("stock").unique(),
            mixed=pl.col("role").n_unique() > 1,
        )
    )
    if groups["mixed"].any():
        raise CwtkitError(
            f'the analysis "{settings.analysis}" pools releases that `where` or `control` tell '
            f"apart, in {listed(groups.filter('mixed')['term'].sort(), 3)}. Estimate survival for "
            "finer groups, or pick whole groups."
        )
    return source.join(groups.drop_nulls("role").drop("mixed"), on="term").sort("term")


def _leave_out_unfinished(points: Points, settings: RegressionSettings) -> None:
    points.leave_out(flags.marked(flags.INCOMPLETE), "unfinished brood")
    points.leave_out(flags.marked(flags.EARLY_AGES_MISSING), "early ages not in the data")
    projected = flags.marked(flags.PROJECTED)
    points.leave_out(flags.marked(flags.UNFINISHED) & ~projected, "unfinished brood")
    if not settings.projected:
        points.leave_out(projected, "unfinished brood with a projected survival")


def _leave_out_gaps(points: Points, settings: RegressionSettings) -> None:
    """Missing records would pass for poor survival. A brood that really failed stays in."""
    gaps = {flag: flags.marked(flag) for flag in flags.OF_GAPS}
    if not settings.column:
        unloaded = points.evidence.filter(flags.marked(flags.NO_RECOVERIES))["tag_code"]
        absent = pl.col("tag_codes").list.eval(pl.element().is_in(unloaded.implode())).list.all()
        gaps["recoveries not loaded"] = absent & (pl.col("survival") == 0)
    for why, unwanted in gaps.items():
        if len(gone := points.leave_out(unwanted, why)):
            broods = gone["brood_year"].drop_nulls().unique().sort()
            which = f"brood years {listed(broods)}" if len(broods) else listed(gone["term"], 5)
            points.warnings.append(f"Left out {counted(len(gone), 'point')} with {why}: {which}.")
    if points.frame.is_empty() and points.warnings:
        raise CwtkitError(
            f"no point has whole records. {' '.join(points.warnings)} Load what is missing or, if "
            "the records are whole, declare so with [[evidence]] in cwtkit.toml."
        )


def _match_controls(points: Points, settings: RegressionSettings) -> None:
    """Add the survival of each brood's controls, pooled over their tagged fish."""
    is_control = pl.col("role") == "control"
    points.leave_out(pl.col("brood_year").is_null(), "no single brood year")
    controls = (
        points.frame.filter(is_control)
        .group_by("brood_year", maintain_order=True)
        .agg(
            control_survival=pl.col("survival").dot("tagged") / pl.col("tagged").sum(),
            control_stocks=pl.col("stocks").explode().unique().sort().str.join(" and "),
            control_flag=pl.col("flag").str.join("; "),
        )
    )
    if controls.is_empty():
        raise CwtkitError(
            f"no control release has a usable {settings.response}. Controls need a brood year, a "
            "finished brood, and a place in the analysis that estimates survival."
        )
    points.frame = points.frame.remove(is_control).join(controls, on="brood_year", how="left")
    alone = points.leave_out(pl.col("control_survival").is_null(), "no control of the same brood")
    if len(alone):
        points.warnings.append(
            f"Broods with no control are left out: {listed(alone['brood_year'].unique().sort())}."
        )
    if len(mixes := points.frame["control_stocks"].unique().sort()) > 1:
        points.warnings.append(
            f"The control stocks differ between broods ({listed(mixes, 4)}). If their usual "
            "survivals differ, so will relative survival, whatever the covariates did."
        )
    of_control = pl.col("control_flag").replace("", None).str.replace_all("(^|; )", "${1}control: ")
    points.frame = points.frame.with_columns(flags.merged(pl.col("flag"), of_control))
    points.frame = points.frame.drop("control_stocks", "control_flag")


def _warn_of_flags(points: Points) -> None:
    marks = points.frame.select("term", pl.col("flag").str.split("; ")).explode("flag").drop_nulls()
    for flag, terms in marks.group_by("flag").agg("term").sort("flag").iter_rows():
        points.warnings.append(
            f'The fit includes {counted(len(terms), "point")} marked "{flag}": {listed(terms, 5)}.'
        )


def _stand_in_for_zeros(data: Data, points: Points, settings: RegressionSettings) -> None:
    """Zero has no log, and to drop the worst survivals would bias the slope. So a point with no
    returns enters at half of what one recovered tag would have given it."""
    survival, is_zero = pl.col("survival"), pl.col("survival") == 0
    zeros, others = points.frame.filter(is_zero), points.frame.filter(survival > 0)
    if zeros.is_empty() or others.is_empty():
        return
    how, stand_in = "half the least of the others", pl.lit(others["survival"].min()) / 2
    if not settings.column:
        found = data.sql("select tag_code as tag_codes, observed from release_returns")
        members = others.explode("tag_codes").join(found, on="tag_codes")
        each = members.group_by("term").agg(
            fish=(survival * pl.col("tagged")).first() / pl.sum("observed")
        )
        if fish_per_tag := each.filter(pl.col("fish").is_finite())["fish"].median():
            how = "what half a recovered tag would give"
            # A release too small to expect a tag must not pass for a good one.
            stand_in = (pl.lit(fish_per_tag) / 2 / pl.col("tagged")).clip(
                upper_bound=pl.lit(others["survival"].median())
            )
    points.frame = points.frame.with_columns(
        flags.merged(pl.col("flag"), pl.when(is_zero).then(pl.lit("no returns"))),
        entered_as=pl.when(is_zero).then(stand_in).otherwise(survival),
    )
    points.warnings.append(
        f"Zero has no {settings.scale}, so {counted(len(zeros), 'point')} of {len(points.frame):,} "
        f"with no returns entered at {how}: {listed(zeros['term'], 5)}. If they are many, slopes "
        'are understated: pool tag codes, or set scale = "linear".'
    )


def _sharing(points: Points, releases: pl.DataFrame, settings: RegressionSettings) -> pl.DataFrame:
    column = settings.shared_year or "release_year"
    numeric = [name for name, kind in releases.schema.items() if kind.is_numeric()]
    if settings.shared_year and column not in numeric:
        raise CwtkitError(
            f'shared_year is "{column}", which is not a column of numbers in the releases. '
            + suggestion(column, numeric)
        )
    years = points.frame["brood_year"]
    if settings.shared_year:
        years = _pooled(points, releases, [column])[column]
    elif settings.autocorrelated and column in numeric:
        released = _pooled(points, releases, [column])[column]
        years = years if released.has_nulls() else released
    # Clipped and unclipped fish of a stock share its fortunes.
    kind = pl.struct("species", "run", "hatchery", "stock", "life_history").rank("dense")
    kinds = points.evidence.select("tag_code", stock=kind)
    return (
        points.frame.select(tag_code=pl.col("tag_codes").list.min())
        .join(kinds, on="tag_code", how="left", maintain_order="left")
        .select(pl.col("stock").fill_null(0), year=years.cast(pl.Float64).round())
    )


def _pooled(points: Points, releases: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Each point's covariates: numbers weighted by tagged fish, the rest where its codes agree."""

    def pooled(name: str) -> pl.Expr:
        if not releases.schema[name].is_numeric():
            return _common(name)
        mean = pl.col(name).cast(pl.Float64).dot("tagged") / pl.col("tagged").sum()
        return pl.coalesce(_common(name), pl.when(~pl.col(name).has_nulls()).then(mean))

    # Named tag_code, so that an error about a missing value names the point.
    members = points.frame.select(tag_code="term", member="tag_codes").explode("member")
    return (
        members.join(releases, left_on="member", right_on="tag_code", maintain_order="left")
        .group_by("tag_code", maintain_order=True)
        .agg(pooled(name) for name in columns if name != "tag_code")
    )


def _common(name: str) -> pl.Expr:
    return pl.when(pl.col(name).n_unique() == 1).then(pl.col(name).first()).alias(name)

"""Deaths that come with each stratum's landed catch, as California's reconstructions count them.

    legal share = 1 - Phi((size limit - mean length) / sd of length)
    contacts = landed / legal share
    deaths = landed + release mortality (contacts - landed) + drop-off contacts

With no size limit, contacts are the landed fish and only drop-off is added.
"""

import polars as pl
from scipy.special import ndtr

from cwtkit import CwtkitError
from cwtkit.toolkit import counted

from ..settings import VpaSettings

_SPORT_MORTALITY, _COMMERCIAL_MORTALITY = 0.14, 0.26
_HARDLY_LEGAL = 0.01
_SIZES = ("size_limit", "mean_length", "sd_length")


def with_deaths(rows: pl.DataFrame, settings: VpaSettings) -> tuple[pl.DataFrame, list[str]]:
    """The rows with `landed` and `deaths` for each estimated fish, and any warnings."""
    for name in ("drop_off", "release_mortality"):
        if name in rows.columns and not rows[name].is_between(0, 1).all():
            raise CwtkitError(f"lookups: {name} must be a share from 0 to 1, not a percentage.")
    landed_catch = ~pl.col("spawner") & ~pl.col("incidental")
    legal, warnings = pl.lit(1.0), list[str]()
    release_mortality = pl.lit(0.0)
    if any(name in rows.columns for name in _SIZES):
        rows, warnings = _with_legal_share(rows, landed_catch, settings)
        legal = pl.col("legal").fill_null(1)
        usual = pl.when("sport").then(_SPORT_MORTALITY).otherwise(_COMMERCIAL_MORTALITY)
        release_mortality = _rate("release_mortality", rows, settings).fill_null(usual)
    drop_off = _rate("drop_off", rows, settings).fill_null(0)
    deaths = 1 + release_mortality * (1 / legal - 1) + drop_off / legal
    return rows.with_columns(
        landed=(~pl.col("incidental")).cast(pl.Float64),
        deaths=pl.when(landed_catch).then(deaths).otherwise(1.0),
    ), warnings


def _rate(name: str, rows: pl.DataFrame, settings: VpaSettings) -> pl.Expr:
    """A lookup's value, or else the fishery's."""
    stated = {number: getattr(fishery, name) for number, fishery in enumerate(settings.fisheries)}
    rate = pl.lit(None, pl.Float64)
    if stated:
        rate = pl.col("fishery_number").replace_strict(
            stated, default=None, return_dtype=pl.Float64
        )
    return pl.col(name).fill_null(rate) if name in rows.columns else rate


def _with_legal_share(
    rows: pl.DataFrame, landed_catch: pl.Expr, settings: VpaSettings
) -> tuple[pl.DataFrame, list[str]]:
    if absent := [name for name in _SIZES if name not in rows.columns]:
        raise CwtkitError(f"lookups: size limits also need {' and '.join(absent)}; add a lookup.")
    if not (rows["sd_length"] > 0).all():
        raise CwtkitError("lookups: every sd_length must be above zero.")
    margin = ((rows["mean_length"] - rows["size_limit"]) / rows["sd_length"]).to_numpy()
    rows = rows.with_columns(legal=pl.Series(ndtr(margin), nan_to_null=True))
    catch = rows.filter(landed_catch)
    limited = catch.filter(pl.col("legal").is_not_null())
    iterated = [number for number, fishery in enumerate(settings.fisheries) if fishery.vulnerable]
    if both := set(limited["fishery_number"].unique()) & set(iterated):
        raise CwtkitError(
            f"{settings.fisheries[min(both)].name} has both `vulnerable` and a size limit, which "
            "would count its shakers twice. Keep one."
        )
    if (limited["legal"] < 1e-6).any():
        worst = limited.sort("legal").row(0, named=True)
        raise CwtkitError(
            f"fish of age {worst['age']} were landed in {worst['run_year']} under a size limit of "
            f"{worst['size_limit']:g}, which a mean length of {worst['mean_length']:g} rules out. "
            "Give both in one unit, or `exclude` those recoveries."
        )

    warnings = []
    unmatched = catch.filter(
        pl.col("legal").is_null(),
        ~pl.col("mature") | pl.col("size_limit").is_not_null(),
        ~pl.col("fishery_number").is_in(iterated),
    )
    if len(unmatched):
        warnings.append(
            f"The lookups give no size limit or no length for "
            f"{counted(int(unmatched['records'].sum()), 'catch record')}, so no deaths of sublegal "
            "fish are added to them."
        )
    if len(extreme := limited.filter(pl.col("legal") < _HARDLY_LEGAL)):
        warnings.append(
            f"Under {_HARDLY_LEGAL:.0%} of fish were of legal size for "
            f"{counted(int(extreme['records'].sum()), 'catch record')}, so each landed fish there "
            f"implies over {1 / _HARDLY_LEGAL:.0f} contacts. Check those limits and lengths."
        )
    return rows, warnings

"""The marks on figures that are unfinished or rest on too little.

A row inherits the flags of its programs' broods or run years, and adds what its own fish show.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit.toolkit import Floats, Mask
from cwtkit.toolkit import flags as shared

from ..arrays import Index, Named, from_each_age_on, sum_by
from ..cohorts.reconstruction import Level, Reconstruction
from ..inputs.programs import TRAITS
from ..inputs.recoveries import Recoveries
from ..inputs.releases import INHERITED
from ..settings import VpaSettings

marked = shared.marked
PROJECTED, INCOMPLETE = shared.PROJECTED, shared.INCOMPLETE
NO_ESCAPEMENT = "no escapement"
HARDLY_ANY_SPAWNERS = "few spawners"
FALSE_STRAYS = "strays at home"
MOSTLY_STRAYS = "mostly strays"
CAPPED = "capped at 100%"
UNCLIPPED = "unclipped tags"
FEW_AGES = "few ages"
FEW_RECOVERIES = "few recoveries"

FEWEST_AGES = 3
"""The CTC's rule for a calendar year."""
OF_LANDINGS = (shared.EARLY_AGES_MISSING, *shared.OF_CATCH, shared.TAGS_LEFT_OUT)
_OF_YEARS = (*shared.OF_ESCAPEMENT, *shared.OF_CATCH, shared.TAGS_LEFT_OUT, shared.MAIN_AGE_MISSING)


def meanings(settings: VpaSettings) -> dict[str, str]:
    """Of this method's own flags."""
    return {
        PROJECTED: "fish still at sea are inferred from recent broods",
        INCOMPLETE: "fish still at sea cannot be inferred, so survival is only a minimum",
        shared.NO_RECOVERIES: "none is loaded for these releases",
        NO_ESCAPEMENT: "no spawner was recovered, reported or expanded",
        HARDLY_ANY_SPAWNERS: f"spawners are under {shared.FEW_SPAWNERS:.0%} of the fish "
        "accounted for",
        FALSE_STRAYS: f"over {shared.TRACE:.0%} of the spawners at home are counted as strays",
        MOSTLY_STRAYS: "over half of the spawners strayed, and the exploitation rate leaves them "
        "out, so it is too high",
        UNCLIPPED: "samplers miss many unclipped fish in catch, so survival and exploitation are "
        "too low",
        CAPPED: "survival or its upper limit came out higher",
        FEW_AGES: f"under {FEWEST_AGES} tagged broods were there to be caught",
        FEW_RECOVERIES: f"at most {settings.min_recoveries:g} estimated recoveries, or "
        f"under {settings.min_tags:g} tags",
    }


def unfinished() -> pl.Expr:
    return marked(PROJECTED, INCOMPLETE)


def doubtful() -> pl.Expr:
    """Whether a row has any flag but `projected` and `pooled`, which say what a figure is of."""
    others = pl.col("flag").str.replace_all(f"{PROJECTED}|{shared.POOLED}[^;]*|; ", "")
    return others.fill_null("") != ""


def unsound() -> pl.Expr:
    """Whether a group's or brood's records are at fault. One that failed is sound, though its few
    tags may by chance include no spawner."""
    enough = pl.coalesce("observed", "estimated") >= shared.ENOUGH_TAGS
    return marked(*INHERITED, CAPPED) | (marked(NO_ESCAPEMENT, HARDLY_ANY_SPAWNERS) & enough)


@dataclass(frozen=True)
class Evidence:
    """What lies behind each row of a level."""

    estimated: Floats
    observed: Floats
    """NaN where tags were not counted."""
    flag: pl.Series
    flag_by_age: pl.Series
    """For each row's ages in turn."""


def evidence(
    fitted: Reconstruction,
    recoveries: Recoveries,
    estimates: dict[Level, Named],
    draws: dict[Level, dict[str, Named]],
) -> dict[Level, Evidence]:
    releases, rows = fitted.releases, recoveries.rows
    cohorts, ages, outlook = releases.cohorts, fitted.model.ages, fitted.projection.mean
    brood = cohorts["brood"].to_numpy()

    def by_age(rows: pl.DataFrame, values: pl.Expr) -> Floats:
        cell = rows["cohort"].to_numpy() * ages + rows["position"].fill_null(0).to_numpy()
        sums = np.bincount(cell, rows.select(values).to_series().to_numpy(), len(cohorts) * ages)
        return sums.reshape(-1, ages).astype(np.float64)

    def at_every_age(of_brood: Mask) -> Floats:
        return np.repeat(of_brood[brood, None], ages, axis=1).astype(np.float64)

    found, fish = ~pl.col("incidental"), pl.col("estimated")
    codes = releases.codes.select("cohort", "tagged", bare=1 - pl.col("clipped_share").fill_null(1))

    def released(share: pl.Series | None = None) -> Floats:
        weights = None if share is None else share.to_numpy()
        fish = sum_by(codes["cohort"].to_numpy(), len(cohorts), codes["tagged"], weights)
        return np.repeat(fish[:, None], ages, axis=1)

    counts = {
        "tagged": released(),
        "unclipped": released(codes["bare"]),
        "estimated": by_age(rows, fish * found),
        "tags": by_age(rows, pl.col("tags") * found),
        "uncounted": by_age(rows, pl.col("uncounted") & found),
        "spawners": by_age(rows, fish * pl.col("spawner")),
        "at_home": by_age(rows, fish * pl.col("at_home")),
        "strays": by_age(rows, fish * pl.col("stray")),
        "false_strays": by_age(rows, fish * pl.col("false_stray")),
        "lost": by_age(recoveries.lost, pl.col("tags")),
        "not_failed": at_every_age(~releases.broods["failed"].to_numpy()),
        PROJECTED: at_every_age(outlook.projected),
        INCOMPLETE: at_every_age(outlook.incomplete),
    }

    def pooled(owner: Index, level: Level, members: Named) -> Named:
        return {name: sum_by(owner, fitted.sizes[level], members[name]) for name in members}

    def of_cohorts(level: Level, counts: Named) -> dict[str, Mask]:
        above = estimates[level]["survival"] > 1
        return {
            MOSTLY_STRAYS: counts["strays"].sum(axis=1) > counts["spawners"].sum(axis=1) / 2,
            CAPPED: above | (draws[level]["survival"]["upper"] > 1) if draws else above,
        }

    of_groups = pooled(cohorts["group"].to_numpy(), "group", counts)
    of_broods = pooled(brood, "brood", counts)
    cells = fitted.brood_ages
    at = cells["brood"].to_numpy(), cells["position"].to_numpy()
    by_year = {name: of_broods[name][at][:, None] for name in counts}
    of_years = pooled(cells["year"].to_numpy(), "year", by_year)
    few_ages = fitted.years["ages"].list.len() < fitted.years["modelled"].clip(None, FEWEST_AGES)

    def judged(
        level: Level, counts: Named, inherited: pl.Series, more: dict[str, Mask]
    ) -> Evidence:
        rate = estimates[level].get("exploitation_rate", np.empty(0))  # There may be no years.
        return _judged(counts, rate, inherited, more, fitted.settings)

    return {
        "group": judged(
            "group", of_groups, releases.inherited("group"), of_cohorts("group", of_groups)
        ),
        "brood": judged(
            "brood", of_broods, releases.broods["flag"], of_cohorts("brood", of_broods)
        ),
        "year": judged("year", of_years, _of_years(fitted), {FEW_AGES: few_ages.to_numpy()}),
    }


def _of_years(fitted: Reconstruction) -> pl.Series:
    """The flags that each calendar year inherits from the run years of its programs."""
    releases = fitted.releases
    kinds = releases.codes.group_by("brood", *TRAITS).agg(pl.sum("tagged"))
    present = fitted.brood_ages.join(kinds, on="brood").join(
        releases.run_years.select("program", "run_year", "flag"),
        on=["program", "run_year"],
        how="left",
    )
    return shared.group_flags(present, ["year"], _OF_YEARS).sort("year")["flag"]


def _judged(
    by_age: Named, rate: Floats, inherited: pl.Series, more: dict[str, Mask], settings: VpaSettings
) -> Evidence:
    total = {name: counts.sum(axis=1) for name, counts in by_age.items()}
    some, incomplete = total["estimated"] > 0, total[INCOMPLETE] > 0
    unseen = ~some & (total["not_failed"] > 0)
    no_spawners = some & (total["spawners"] == 0)
    scarce = (total["spawners"] < shared.FEW_SPAWNERS * total["estimated"]) | (
        rate > 1 - shared.FEW_SPAWNERS
    )
    missing = inherited.to_frame().select(marked(shared.ESCAPEMENT_MISSING)).to_series().to_numpy()
    state = {PROJECTED: (total[PROJECTED] > 0) & ~incomplete, INCOMPLETE: incomplete}
    marks = {
        shared.NO_RECOVERIES: unseen,
        NO_ESCAPEMENT: no_spawners,
        HARDLY_ANY_SPAWNERS: scarce & ~no_spawners & ~missing,
        FALSE_STRAYS: total["false_strays"] > shared.TRACE * total["at_home"],
        shared.TAGS_LEFT_OUT: total["lost"] > shared.TRACE * (total["lost"] + total["tags"]),
        UNCLIPPED: total["unclipped"] > shared.TRACE * total["tagged"],
        **more,
    }
    words = pl.DataFrame(state | marks).with_columns(inherited)
    flag = words.select(
        shared.merged(*map(_word, state), pl.col("flag"), *map(_word, marks))
    ).to_series()

    def with_few(flag: pl.Series, few: Mask) -> pl.Series:
        words = pl.DataFrame({"flag": flag, FEW_RECOVERIES: few})
        text = pl.concat_str("flag", _word(FEW_RECOVERIES), separator="; ", ignore_nulls=True)
        return words.select(flag=text.replace("", None)).to_series()

    few = (total["estimated"] <= settings.min_recoveries) | (total["tags"] < settings.min_tags)
    # The rates at an age rest on the tags found from that age on.
    few_at_age = few[:, None] | (from_each_age_on(by_age["tags"]) < settings.min_tags)
    at_age = flag[np.arange(len(flag)).repeat(few_at_age.shape[1])]
    return Evidence(
        estimated=total["estimated"],
        observed=np.where(total["uncounted"] > 0, np.nan, total["tags"]),
        flag=with_few(flag, few & ~unseen),
        flag_by_age=with_few(at_age, (few_at_age & ~unseen[:, None]).ravel()),
    )


def _word(flag: str) -> pl.Expr:
    return pl.when(pl.col(flag)).then(pl.lit(flag))

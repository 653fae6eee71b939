"""Pairs and release sets, read from the views and checked."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import (
    blamed_on,
    caveats,
    counted,
    flags,
    level_names,
    listed,
    read_sql,
    suggestion,
)

from .expansions import expansion_note, with_expansion, with_squares
from .model import ReleaseSets
from .settings import CountedType, PairSettings


@dataclass(frozen=True, eq=False)
class Pairs:
    """The releases of a study. Both frames have pair, release, tagged, a column per stage, and
    the expansion of their adults."""

    absolute: bool
    """Whether the trawl lies between the releases and their references, and not below both."""
    releases: pl.DataFrame
    """A row per release group that is compared with a reference, in the order of the pairs."""
    references: pl.DataFrame
    """A row per pair."""
    covariates: pl.DataFrame
    """The row of `release_groups` for each of `releases`."""
    reference_covariates: pl.DataFrame
    """The same for each of `references`; the first, where several were pooled."""
    tag_codes: pl.DataFrame
    """The counts before replicate tag codes were pooled."""
    by_type: pl.DataFrame
    """The recoveries that are counted, and salvage, by tag code and recovery_type."""
    note: str
    """How expanded recoveries are counted, if that makes the errors too small."""
    stages: tuple[str, ...]
    """Where fish are recovered: "trawl", "adult" or both."""
    recovery_types: tuple[str, ...]
    flagged: pl.DataFrame
    """A row per tag code, with its pair, release, is_reference and flag."""
    warnings: list[str]
    left_out: dict[str, int]

    @property
    def counts(self) -> ReleaseSets:
        of_stage = {"trawl": pl.repeat(1.0, pl.len()), "adult": pl.col("expansion")}
        expansions = [of_stage[stage] for stage in self.stages]
        return ReleaseSets(
            tagged=self.releases["tagged"].to_numpy().astype(float),
            recovered=self.releases.select(self.stages).to_numpy(order="c"),
            set_of=self.releases["pair"].rle_id().to_numpy().astype(np.intp),
            reference_tagged=self.references["tagged"].to_numpy().astype(float),
            reference_recovered=self.references.select(self.stages).to_numpy(order="c"),
            expansion=self.releases.select(expansions).to_numpy(order="c"),
            reference_expansion=self.references.select(expansions).to_numpy(order="c"),
        )

    @property
    def salvaged(self) -> bool:
        """Whether the ratios compare salvage, which is no measure of survival."""
        return self.recovery_types == ("salvage",)

    def describe(self) -> str:
        """Such as "15 pairs" or "47 releases in 17 release sets"."""
        if self.releases.height == self.references.height:
            return counted(self.references.height, "pair")
        sets = counted(self.references.height, "release set")
        return f"{self.releases.height:,} releases in {sets}"

    def sides(self) -> tuple[str, str]:
        """What to call the releases and their references: by site, if that tells them apart."""
        sites = self.tag_codes.select("is_reference", "release_site").unique().sort("is_reference")
        if sites.height == sites["release_site"].drop_nulls().n_unique() == 2:
            first, second = sites["release_site"]
            return f"{first} releases", f"{second} releases"
        return "the releases", "their references"


def select_pairs(data: Data, settings: PairSettings, *, absolute: bool) -> Pairs:
    """The study that the settings describe."""
    usual = ("juvenile", "ocean_catch") if absolute else get_args(CountedType)
    members = _members(data, settings)
    paired = members.drop_nulls("pair")
    _check_members(paired, settings)

    condition = settings.recoveries_where or "true"
    query = read_sql(__file__, "recoveries", condition=condition)
    with blamed_on(f'recoveries_where = "{condition}" does not work'):
        recoveries = data.sql(query, paired=paired.select("tag_code"))
    recoveries = with_squares(
        recoveries.join(paired, on="tag_code", maintain_order="left"), settings
    )
    wanted = pl.col("recovery_type").is_in(settings.recovery_types or usual).fill_null(False)
    in_trawl = pl.col("in_trawl")
    below_trawl = wanted & pl.col("picked") & in_trawl & pl.col("is_reference") & absolute
    used = recoveries.filter(wanted, "picked", ~below_trawl, ~pl.col("minijack"))
    tag_codes = paired.join(
        used.group_by("tag_code").agg(
            trawl=pl.col("recovered").filter(in_trawl).sum().cast(pl.Float64),
            adult=pl.col("recovered").filter(~in_trawl).sum().cast(pl.Float64),
        ),
        on="tag_code",
        how="left",
        maintain_order="left",
    ).with_columns(pl.col("trawl", "adult").fill_null(0))
    _check_counts(used, tag_codes)
    adults = used.filter(~in_trawl)
    tag_codes = with_expansion(tag_codes, adults)
    stages = tuple(stage for stage in ("trawl", "adult") if tag_codes[stage].sum() > 0)
    if absolute and "trawl" not in stages:
        raise CwtkitError(
            "absolute survival needs trawl recoveries (recovery type juvenile) of the upstream "
            "releases, and there are none. Load them, or estimate a survival ratio instead."
        )

    totals = pl.col("tagged", *stages).sum(), pl.first("expansion")
    groups = tag_codes.group_by("pair", "release", "is_reference", maintain_order=True).agg(*totals)
    releases = groups.filter(~pl.col("is_reference")).drop("is_reference")
    references = groups.filter("is_reference")
    unwanted = recoveries.filter(~wanted & (pl.col("recovered") > 0))
    other_types = listed(unwanted["recovery_type"].unique().sort())
    left_out = {
        f"tag codes with no {settings.pair}": members.height - paired.height,
        f"recoveries of type {other_types}": unwanted["recovered"].sum(),
        "recoveries that recoveries_where does not pick": (
            recoveries.filter(wanted, ~pl.col("picked"))["recovered"].sum()
        ),
        "minijacks": recoveries.filter(wanted, "picked", "minijack")["recovered"].sum(),
        "recovered tags with no estimate": used["unexpanded"].sum(),
        "trawl recoveries of releases made below the trawl": (
            recoveries.filter(below_trawl)["recovered"].sum()
        ),
    }
    release_groups = data.sql("select * from release_groups")

    def covariates(rows: pl.DataFrame) -> pl.DataFrame:
        names = rows.select(release_group="release")
        return names.join(release_groups, on="release_group", maintain_order="left")

    salvage = recoveries.filter(~wanted, "picked", recovery_type="salvage")
    return Pairs(
        absolute=absolute,
        releases=releases,
        references=references.group_by("pair", maintain_order=True).agg(
            pl.col("release").str.join(" + "), *totals
        ),
        covariates=covariates(releases),
        reference_covariates=covariates(
            references.unique("pair", keep="first", maintain_order=True)
        ),
        tag_codes=tag_codes,
        by_type=pl.concat([used, salvage]),
        note=expansion_note(adults, settings),
        stages=stages,
        recovery_types=tuple(used.filter(pl.col("recovered") > 0)["recovery_type"].unique().sort()),
        flagged=_flagged(data, paired, used),
        warnings=_warnings(references, used, settings, absolute),
        left_out={why: round(count) for why, count in left_out.items() if count},
    )


def _flagged(data: Data, paired: pl.DataFrame, used: pl.DataFrame) -> pl.DataFrame:
    """Pairs are compared one by one, so only a release or a reference can pool unlike fish."""
    adults = used.filter(~pl.col("in_trawl")).group_by("recovery_type").agg(pl.sum("recovered"))
    types = adults.filter(pl.col("recovered") > flags.TRACE * pl.sum("recovered"))["recovery_type"]
    tags = used.group_by("tag_code").agg(tags=pl.sum("adult_tags"), tags_lost=pl.sum("unexpanded"))
    reference = pl.when("is_reference").then("reference of " + pl.col("pair"))
    members = paired.select(
        "tag_code", "pair", "release", "is_reference", cell=reference.otherwise("release")
    ).join(tags, on="tag_code", how="left", maintain_order="left")
    among = caveats.bearing_on(types.to_list())
    return caveats.release_flags(flags.release_evidence(data), members, among)


def _members(data: Data, settings: PairSettings) -> pl.DataFrame:
    """A row per tag code, with its release, pair and is_reference, in the order of the pairs."""
    releases = data.sql("select * from releases order by release_group, tag_code")
    if settings.pair not in releases.columns or releases[settings.pair].is_null().all():
        filled = [column.name for column in releases if not column.is_null().all()]
        raise CwtkitError(
            f'no release has a value of "{settings.pair}". Add that column to the releases, or set '
            f"`pair` to the column that names each pair. {suggestion(settings.pair, filled)}"
        )
    releases = releases.sort(settings.pair, maintain_order=True)
    members = releases.select(
        "tag_code",
        "tagged",
        "release_site",
        release="release_group",
        pair=level_names(releases[settings.pair]),
    )
    if settings.reference is None:
        names_pair = (pl.col("pair") == pl.col("tag_code")) | (pl.col("pair") == pl.col("release"))
        is_reference = names_pair.fill_null(False).any().over("release")
    else:
        with blamed_on(f'reference = "{settings.reference}" does not work'):
            picked = data.sql(f"select tag_code from releases where ({settings.reference}\n)")
        is_reference = pl.col("tag_code").is_in(picked["tag_code"].implode())
    return members.with_columns(is_reference=is_reference)


def _check_members(paired: pl.DataFrame, settings: PairSettings) -> None:
    if not paired["is_reference"].any():
        problem = (
            "say which release of each pair is the reference (the downstream or control release)"
            if settings.reference is None
            else f'reference = "{settings.reference}" picks no paired release; correct it'
        )
        raise CwtkitError(f"{problem}, as in reference = \"release_site = 'Ryde'\".")
    split = paired.filter(pl.struct("pair", "is_reference").n_unique().over("release") > 1)
    if not split.is_empty():
        raise CwtkitError(
            f"the tag codes of release group {split['release'][0]} differ in their pair or in "
            f"being the reference ({_named(split)}). Give replicates the same values."
        )
    for role, present in (
        ("no reference release", pl.col("is_reference")),
        ("a reference but no release to compare with it", ~pl.col("is_reference")),
    ):
        lacking = paired.filter(~present.any().over("pair"))
        if not lacking.is_empty():
            raise CwtkitError(
                f"{_named(lacking)}: there is {role}, only {listed(lacking['tag_code'])}. Load the "
                "missing release, check `reference`, or leave the whole pair out with `where`."
            )


def _check_counts(used: pl.DataFrame, tag_codes: pl.DataFrame) -> None:
    uncounted = used.filter("uncounted")
    if not uncounted.is_empty():
        raise CwtkitError(
            f"{_named(uncounted)}: juvenile recoveries of {listed(uncounted['tag_code'])} have an "
            "estimate but no `observed` count. Give the number of fish that the trawl caught."
        )
    recovered = pl.col("trawl").round() + pl.col("adult").round()
    excess = tag_codes.filter(recovered >= pl.col("tagged"))
    if not excess.is_empty():
        first = excess.row(0, named=True)
        raise CwtkitError(
            f"{_named(excess)}: there must be fewer recoveries than fish, but {first['tag_code']} "
            f"has {first['trawl'] + first['adult']:,.0f} from {first['tagged']:,} tagged. Check "
            "the number tagged and the expanded recoveries."
        )
    references = tag_codes.filter("is_reference")
    if references.select(recovered.sum()).item() == 0:
        raise CwtkitError(
            f"{_named(references)}: the reference ({listed(references['tag_code'])}) has no "
            "recoveries to compare with. Count more `recovery_types`, or check `reference`."
        )


def _warnings(
    references: pl.DataFrame, used: pl.DataFrame, settings: PairSettings, absolute: bool
) -> list[str]:
    warnings = []
    if not (several := references.filter(pl.col("pair").is_duplicated())).is_empty():
        warnings.append(
            f"Several releases are the reference of {_named(several)}, and were pooled. If they "
            "are replicates, give them one release_group; if not, check `reference`."
        )
    if not (short := used.filter(pl.col("unexpanded") > 0)).is_empty():
        warnings.append(
            f"Some recovered tags of {_named(short)} have no estimate and add nothing, so those "
            "counts are too low. The project's missing_estimates setting can fill them in."
        )
    found = used.filter(pl.col("recovered") > 0)
    if absent := sorted(set(settings.recovery_types or ()) - set(found["recovery_type"])):
        warnings.append(f"recovery_types names {listed(absent)}, but the pairs have none.")
    sites = found["trawl_site"].drop_nulls().unique().sort()
    if absolute and len(sites) > 1 and settings.recoveries_where is None:
        warnings.append(
            f"Juveniles recovered at {listed(sites)} all count as the catch of one trawl. If some "
            "of those sites are elsewhere, leave them out with recoveries_where."
        )
    return warnings


def _named(rows: pl.DataFrame) -> str:
    """Such as "pair 3" or "pairs 3, 7"."""
    names = rows["pair"].unique(maintain_order=True)
    return f"{'pairs' if len(names) > 1 else 'pair'} {listed(names)}"

"""What a cohort analysis says in sentences: its summary, warnings and method."""

import polars as pl

from cwtkit.toolkit import counted
from cwtkit.toolkit import flags as shared

from ..cohorts.projection import DRIFT_BROODS
from ..cohorts.reconstruction import Reconstruction
from ..inputs.releases import Releases
from ..settings import VpaSettings
from . import coverage, flags
from .flags import marked, unfinished, unsound
from .frames import Frames
from .headline import survival_in_words

AT_SEA = (
    "Marine terminal areas count as at sea, unless terminal_areas names them or a fishery is set "
    "as terminal."
)


def survival_age(frames: Frames) -> str:
    """Such as "age 2", or "age 2 or 3" where programs differ."""
    return "age " + " or ".join(frames.broods["survival_age"].unique().sort().cast(pl.String))


def summary(frames: Frames, releases: Releases, settings: VpaSettings) -> str:
    groups, age = frames.survival, survival_age(frames)
    grouped = f" in {counted(len(groups), 'group')}" if len(groups) != len(releases.codes) else ""
    text = f"Cohorts were reconstructed for {counted(len(releases.codes), 'tag code')}{grouped}."
    finished = groups.filter(~unfinished(), ~unsound()).drop_nulls("survival")
    clipped = pl.when(~marked(flags.UNCLIPPED))
    finished = finished.with_columns(clipped.then("exploitation_rate").name.keep())
    aside = (
        ", leaving unclipped tags aside" if len(finished.filter(marked(flags.UNCLIPPED))) else ""
    )
    if len(finished) == 1:
        row = finished.row(0, named=True)
        text += f" Survival of {row['term']} from release to {age} was {survival_in_words(row)}"
        if (rate := row["exploitation_rate"]) is not None:
            text += f", and fisheries took {rate:.1%} of its adult equivalents"
        text += "."
    elif len(finished):
        survival, rate = pl.col("survival"), pl.col("exploitation_rate")
        low, middle, high, taken = finished.select(
            low=survival.min(), middle=survival.median(), high=survival.max(), taken=rate.median()
        ).row(0)
        text += (
            f" Among the {len(finished):,} finished groups with whole records, survival from "
            f"release to {age} ran from {low:.2%} to {high:.2%}, with a median of "
            f"{middle:.2%}."
        )
        text += "" if taken is None else f" Their median exploitation rate was {taken:.1%}{aside}."
    if faulty := len(groups.filter(~unfinished(), unsound())):
        text += f" The records are at fault for {counted(faulty, 'finished group')}, as marked."
    if pooled := len(groups.filter(marked(shared.POOLED))):
        text += (
            f" Unlike fish are pooled in {counted(pooled, 'group')}; the setting by can part them."
        )
    if waiting := len(groups.filter(unfinished())):
        text += (
            f" As of run year {releases.last_run_year}, {counted(waiting, 'group')} could still "
            f"have fish at sea, and {'is' if waiting == 1 else 'are'} marked."
        )
    if settings.draws:
        text += f" {coverage.covered(releases.variation, settings)}"
    return f"{text} {_escapement(settings)}{coverage.corrected(settings)}"


def _escapement(settings: VpaSettings) -> str:
    factor = settings.escapement_factor
    if isinstance(factor, dict) and factor:
        factors = ", ".join(f"{factor[year]:g} in {year}" for year in sorted(factor))
        return f"Escapement was multiplied by {factors} (escapement_factor)."
    if not isinstance(factor, dict) and factor > 1:
        return f"Escapement was multiplied by {factor:g} (escapement_factor)."
    return (
        "Escapement is only what the loaded records hold. RMIS's can be partial with no sign of "
        "it, which makes survival too low and exploitation too high; escapement_factor or a side "
        "file corrects that."
    )


def warnings(frames: Frames, fitted: Reconstruction) -> list[str]:
    groups, releases, settings = frames.survival, fitted.releases, fitted.settings
    problems = {
        flags.INCOMPLETE: "Survival is only a minimum for {groups}: the brood is unfinished, and "
        "its last year has no spawners or is not fully reported, or there is no sound finished "
        "brood to project from. "
        "Select older broods too, or set maturation, oldest_age or last_run_year.",
        shared.EARLY_AGES_MISSING: "Survival is too low for {groups}: the recoveries begin after "
        "the brood's first years. Load the earlier run years.",
        shared.NO_RECOVERIES: "No recoveries count for {groups}, so survival is zero there and "
        "lowers the brood's. Check that their recoveries were downloaded.",
        flags.NO_ESCAPEMENT: "There is catch but no escapement for {groups}. If spawners went "
        "unreported, survival is too low and exploitation too high.",
        shared.ESCAPEMENT_MISSING: "Escapement looks missing for {groups}, so survival is too low "
        "and exploitation too high. Load it as a side file; program_years has the evidence.",
        shared.ESCAPEMENT_PARTIAL: "Escapement looks partial for {groups}. Correct it with "
        "escapement_factor or a side file; program_years has the evidence.",
        shared.CATCH_MISSING: "Catch looks missing for {groups}, so survival and exploitation are "
        "too low. Download all the recoveries of these tag codes.",
        flags.UNCLIPPED: "Unclipped tags are taken at face value for {groups}. Samplers who go by "
        "eye miss them, and selective fisheries release them, so exploitation and survival are too "
        "low. The double_index and unmarked estimators give the exploitation of unclipped fish.",
        shared.CATCH_PARTIAL: "Catch looks partial for {groups}, so survival and exploitation may "
        "be too low. program_years has the evidence.",
    }
    found = []
    for flag, problem in problems.items():
        affected = groups.filter(marked(flag))
        if flag in (shared.NO_RECOVERIES, flags.NO_ESCAPEMENT):
            affected = affected.filter(~unfinished())  # It is no surprise in a young brood.
        if len(terms := affected["term"]):
            found.append(problem.format(groups=_groups(terms)))
    if len(impossible := groups.filter(marked(flags.CAPPED), pl.col("survival") == 1)["term"]):
        found.append(
            f"Survival is above 100% for {_groups(impossible)}, and is shown as 100%. Check the "
            "number tagged, and the estimates of the recoveries."
        )
    if len(stand_ins := releases.broods.filter(pl.Series(fitted.projection.stand_ins))):
        names = stand_ins.select(pl.format("{}, {}", "stock", "brood_year")).to_series()
        found.append(
            f"No fish are projected to return at the oldest age for {_groups(names)}: "
            "the brood is past its peak, and its stock has no finished brood to say more. If such "
            "fish are common, survival is too low; select older broods too, or set maturation."
        )
    if len(unsettled := groups.filter(pl.col("survival").is_null())["term"]):
        found.append(
            f"Shaker deaths did not settle for {_groups(unsettled)}, which have no estimates. "
            "Their catch is too large for the shares given as vulnerable; raise those shares."
        )
    undated = releases.codes["brood_year"].null_count()
    if undated or releases.last_run_year is None:
        some = counted(undated or len(releases.codes), "release")
        found.append(f"Without brood years and run years, {some} had to be taken as finished.")
    return found + _unsuited(releases, settings)


def _unsuited(releases: Releases, settings: VpaSettings) -> list[str]:
    """Warnings for the programs that are not modelled by their own ages."""
    mend = "Leave out the settings of age and natural mortality, and each program has its own."
    if settings.ages_by_program:
        mend = "Add life_history and species to stock_by, or leave it out."
    by_default = settings.natural_mortality == VpaSettings().natural_mortality
    problems = {
        "Minijacks count as adults, and survival is to too young an age, for {}.": (
            pl.col("youngest") < pl.col("youngest_age")
        ),
        "The default natural mortality is for Chinook, but is applied to {}.": (
            (pl.col("species") != "Chinook") & (by_default and not settings.ages_by_program)
        ),
    }
    return [
        f"{problem.format(_groups(programs, 'programs'))} {mend}"
        for problem, unsuited in problems.items()
        if len(programs := releases.codes.filter(unsuited)["program"].unique().sort())
    ]


def _groups(terms: pl.Series, kind: str = "groups") -> str:
    if len(terms) == 1:
        return str(terms[0])
    shown = "; ".join(terms.head(5)) + (" and others" if len(terms) > 5 else "")
    return f"{len(terms):,} {kind} ({shown})"


def _ages(releases: Releases) -> str:
    """Each set of ages that was modelled, with its natural mortality."""
    kinds = releases.codes.group_by("youngest", "oldest", "mortality").agg(pl.col("name").unique())
    phrases = []
    for youngest, oldest, mortality, stocks in sorted(kinds.rows(), key=lambda kind: kind[:3]):
        shares = [mortality[min(p, len(mortality) - 1)] for p in range(oldest - youngest + 1)]
        phrase = f"ages {youngest} to {oldest}, with yearly natural mortality of "
        phrase += ", ".join(f"{share:.3g}" for share in shares)
        if len(kinds) > 1:
            phrase += f", for {_groups(pl.Series(sorted(stocks)), 'stocks')}"
        phrases.append(phrase)
    return "; and over ".join(phrases)


def method(frames: Frames, releases: Releases, settings: VpaSettings) -> str:
    rules = {"omit": "left out", "pool": "counted at the nearest modelled age"}
    text = (
        "Cohorts were reconstructed backward from estimated catch and escapement by virtual "
        f"population analysis (Hilborn et al. 1992), over {_ages(releases)}"
        + (", spread over monthly steps" if settings.step == "month" else "")
        + f". Younger recoveries were {rules[settings.younger]}, and older ones "
        f"{rules[settings.older]}. Survival is the cohort at the start of {survival_age(frames)}, "
        "before that age's natural mortality, over the fish released. Maturation, adult "
        "equivalents and exploitation rates follow the Pacific Salmon Commission's Chinook "
        "Technical Committee. "
    )
    incidental = frames.has_incidental_deaths
    text += f"Incidental fishing deaths were {'' if incidental else 'not '}included. "
    text += f"{AT_SEA} {_escapement(settings)}{coverage.corrected(settings)} "
    if len(frames.broods.filter(marked(flags.PROJECTED))):
        rates = (
            f"the mean maturation of up to {settings.recent_broods} of the stock's latest finished "
            "broods with whole records"
        )
        if settings.maturation_drift:
            rates += f", carried along the trend in up to {DRIFT_BROODS} of them"
        rates = "stated maturation rates" if settings.maturation else rates
        text += f"Unfinished broods were projected from {rates}. "
    text += coverage.draws(releases.variation, settings)
    return text + "Contributions have the variance of Bernard and Clark (1996)."

"""What to simulate: the settings of a `simulation.toml`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from cwtkit.base.errors import suggestion
from cwtkit.base.options import Options

Format = Literal["rmis", "plain"]
Jurisdiction = Literal["Alaska", "British Columbia", "Washington", "Idaho", "Oregon", "California"]
Rate = Annotated[float, Field(ge=0, le=1)]
Loss = Annotated[float, Field(ge=0, lt=1)]
Spread = Annotated[float, Field(ge=0, le=3)]
Name = Annotated[str, Field(min_length=1, max_length=60, pattern=r"^[^\r\n\"]+$")]

YEARLING_FIRST_AGE = 3
MINIJACK_AGE = 2
RECORD_KINDS = ("escapement", "hatchery returns", "catch")


class Hatchery(Options):
    """A hatchery and what it releases from each brood."""

    name: Name
    """Its name. The files add "(simulated)"."""
    survival: float = Field(default=0.015, gt=0, le=1)
    """Mean survival from release to the start of the first age, at mean flow."""
    flow_slope: float = 0
    """The change in log survival for each kcfs of flow after release."""
    codes: int = Field(default=2, ge=0)
    """Tag codes a brood, released at even steps from 1 May to 15 June of the next year."""
    yearling_codes: int = Field(default=0, ge=0)
    """Further codes, released from 1 April of the year after that. Their first age is 3."""
    minijacks: Loss = 0
    """The share of released yearlings that come back to the hatchery in the same year."""
    double_index: bool = False
    """Whether each code has an unclipped twin, of the same size and survival."""
    tagged: int = Field(default=100_000, ge=1)
    """Tagged fish a code."""
    untagged: int = Field(default=300_000, ge=0)
    """Untagged fish released with each code."""
    untagged_release: int = Field(default=0, ge=0)
    """Fish a brood in a release that has no tags at all, and an id that starts with "!"."""

    @model_validator(mode="after")
    def _releases_tags(self) -> Self:
        if not self.codes and not self.yearling_codes:
            raise ValueError("codes or yearling_codes must be at least 1")
        if self.minijacks and not self.yearling_codes:
            raise ValueError("minijacks come from yearlings; set yearling_codes")
        return self


class Fishery(Options):
    """A fishery. Each of its months in each year is a sampling stratum."""

    name: Name
    """Its name. The files add "(simulated)"."""
    code: int = Field(ge=10, le=49)
    """Its RMIS fishery code, such as 10 for ocean troll."""
    water: Literal["ocean", "river"] = "ocean"
    """Ocean fisheries act before fish mature, river fisheries on the mature run."""
    area: Jurisdiction = "Washington"
    """The state or province."""
    harvest_rates: tuple[Loss, ...]
    """The share of the fish present that it takes in a typical year, at each age."""
    sampling_rate: Rate = 0.2
    """The chance that a caught fish is examined for a tag."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(default=(7, 8), min_length=1)
    """The months over which its catch is evenly spread."""
    other_fish: int = Field(default=20_000, ge=0)
    """The mean catch of other stocks in each month."""
    closed: tuple[int, ...] = ()
    """The run years in which it takes nothing."""
    mark_selective: bool = False
    """Whether it lets unclipped fish go."""
    release_mortality: Rate = 0.14
    """The share of the fish let go that die."""
    detection: Literal["visual", "electronic"] = "visual"
    """Samplers who go by eye look for a clip, and so find no tag in an unclipped fish."""


class Escapement(Options):
    """Where spawners go, and how they are sampled."""

    hatchery_share: Rate = 0.8
    """The share that enter their own hatchery. The rest spawn in the river."""
    hatchery_sampling_rate: Rate = 1
    """The chance that a fish in a hatchery is examined for a tag."""
    river_sampling_rate: Rate = 0.25
    """The chance that a fish on the spawning grounds is examined for a tag."""
    other_fish: int = Field(default=5_000, ge=0)
    """The mean number of wild fish on the spawning grounds."""
    stray_share: Rate = 0
    """The share of all spawners that go to another river's spawning grounds."""


class Gap(Options):
    """Records that do not reach the files. The fish are caught, or spawn, all the same."""

    records: str
    """Which: "escapement", "hatchery returns", "catch", or the name of a fishery."""
    years: tuple[int, ...] = ()
    """The run years."""
    last_years: int = Field(default=0, ge=0)
    """In place of `years`, so many of the latest run years, as with late reporting."""
    lacks: Literal["tags", "estimates"] = "tags"
    """Whether the tags are missing, or are there with no estimate."""
    reported: Loss = 0
    """The share of the tags that are reported all the same."""

    @model_validator(mode="after")
    def _is_clear(self) -> Self:
        if bool(self.years) == bool(self.last_years):
            raise ValueError("give either years or last_years")
        if self.reported and self.lacks == "estimates":
            raise ValueError('reported goes with lacks = "tags"; make it a gap of its own')
        return self


class Flow(Options):
    """The river's daily flow."""

    mean: float = Field(default=200, gt=0)
    """Mean flow in May and June, in kcfs."""
    year_sd: Spread = 0.25
    """The standard deviation of log flow between years."""
    day_sd: Spread = 0.15
    """The standard deviation of log flow within a year, about the seasonal curve."""
    days: int = Field(default=30, ge=1, le=180)
    """Survival depends on mean flow over this many days, starting on the day of release."""


class Neighbour(Options):
    """Another river, with hatcheries and fisheries of its own."""

    name: Name
    """Its name. The files add "(simulated)"."""
    hatcheries: tuple[Hatchery, ...] = Field(min_length=1)
    """Its hatcheries. Its flow is not written, so they have no `flow_slope`."""
    fisheries: tuple[Fishery, ...]
    """The fisheries that its fish meet. They take none of any other river's tags."""


class Spec(Options):
    """A tagging programme for fall Chinook, and the rates that are true in it."""

    seed: int = Field(default=1, ge=0)
    """The seed of every random draw."""
    format: Format = "rmis"
    """The form of the files: RMIS 5.0 or plain."""
    first_brood: int = Field(default=2003, ge=1950, le=2100)
    """The first brood year."""
    broods: int = Field(default=20, ge=1, le=200)
    """The number of broods."""
    last_run_year: int | None = None
    """The last year with recoveries. By default, the year that the last brood is first caught."""
    first_age: int = Field(default=2, ge=2, le=5)
    """The youngest age. Every list by age starts here."""
    natural_mortality: tuple[Loss, ...] = (0.4, 0.3, 0.2, 0.1)
    """The share that die at the start of each age."""
    maturation_rates: tuple[Rate, ...] = Field(default=(0.05, 0.3, 0.7, 1), min_length=1)
    """The share of the fish left by ocean fisheries that mature at each age. The last is 1."""
    brood_sd: Spread = 0.4
    """The standard deviation of log survival between broods, shared by all hatcheries."""
    release_sd: Spread = 0.15
    """The standard deviation of log survival between the releases of a brood."""
    harvest_sd: Spread = 0.2
    """The standard deviation of each fishery's log odds of harvest between years."""
    maturation_sd: Spread = 0.15
    """The standard deviation of the log odds of maturing between broods."""
    hatcheries: tuple[Hatchery, ...] = Field(
        default=(
            Hatchery(name="Upriver", survival=0.012, flow_slope=0.005),
            Hatchery(name="Downriver", survival=0.018),
        ),
        min_length=1,
    )
    """The hatcheries."""
    fisheries: tuple[Fishery, ...] = (
        Fishery(name="North troll", code=10, area="Alaska", harvest_rates=(0.005, 0.05, 0.15, 0.2)),
        Fishery(name="South troll", code=10, harvest_rates=(0.01, 0.08, 0.1, 0.08)),
        Fishery(name="Ocean sport", code=40, harvest_rates=(0.02, 0.05, 0.05, 0.04)),
        Fishery(
            name="River net",
            code=24,
            water="river",
            harvest_rates=(0.05, 0.2, 0.25, 0.25),
            months=(9,),
        ),
    )
    """The fisheries."""
    escapement: Escapement = Escapement()
    """The escapement."""
    flow: Flow = Flow()
    """The daily flow."""
    gaps: tuple[Gap, ...] = ()
    """Records that are late, missing or without estimates."""
    named_agencies: bool = False
    """Whether each record is reported by the agency of its state or province, and not by SIM."""
    neighbours: tuple[Neighbour, ...] = Field(default=(), max_length=9)
    """Other rivers in the same files. Adding one changes no record of the rest."""

    _river: str = PrivateAttr("Example River")
    _number: int = PrivateAttr(0)

    @property
    def river(self) -> str:
        return self._river

    @property
    def number(self) -> int:
        """0 for the main river, and then its neighbours in turn."""
        return self._number

    def of_neighbours(self) -> Iterator[Spec]:
        """Each neighbour as a programme of its own, with these years and rates, and no gaps."""
        escapement = self.escapement.model_copy(update={"stray_share": 0})
        shared = dict(self) | {"escapement": escapement, "gaps": (), "neighbours": ()}
        for number, river in enumerate(self.neighbours, start=1):
            own = {"hatcheries": river.hatcheries, "fisheries": river.fisheries}
            spec = Spec.model_validate({**shared, **own})
            spec._river, spec._number = river.name, number
            yield spec

    @property
    def has_yearlings(self) -> bool:
        return any(h.yearling_codes for h in self.hatcheries)

    @property
    def has_double_index(self) -> bool:
        return any(h.double_index for h in self.hatcheries)

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.maturation_rates))

    @property
    def final_year(self) -> int:
        """The last run year in the files."""
        if self.last_run_year is None:
            return self.first_brood + self.broods - 1 + self.first_age
        return self.last_run_year

    @model_validator(mode="after")
    def _ages_agree(self) -> Self:
        if self.maturation_rates[-1] != 1:
            raise ValueError("the last of maturation_rates must be 1, so that every fish matures")
        by_age = {f'harvest_rates of "{f.name}"': f.harvest_rates for f in self.fisheries}
        for name, rates in {"natural_mortality": self.natural_mortality, **by_age}.items():
            if len(rates) != len(self.ages):
                raise ValueError(
                    f"{name} has {len(rates)} values and maturation_rates has {len(self.ages)}; "
                    "give each a value for every age"
                )
        for water in ("ocean", "river"):
            fished = [f.harvest_rates for f in self.fisheries if f.water == water]
            if any(sum(at_age) >= 1 for at_age in zip(*fished, strict=True)):
                raise ValueError(f"{water} harvest_rates must add to less than 1 at each age")
        if self.final_year < self.first_brood + self.first_age:
            raise ValueError(
                f"last_run_year must be {self.first_brood + self.first_age} or later, "
                "when the first brood is first caught"
            )
        return self

    @model_validator(mode="after")
    def _yearlings_have_their_ages(self) -> Self:
        if self.has_yearlings and self.ages[-1] < YEARLING_FIRST_AGE:
            raise ValueError(f"yearlings need the lists by age to reach age {YEARLING_FIRST_AGE}")
        if any(h.minijacks for h in self.hatcheries) and self.first_age != MINIJACK_AGE:
            raise ValueError(f"minijacks need first_age = {MINIJACK_AGE}")
        return self

    @model_validator(mode="after")
    def _gaps_and_closures_exist(self) -> Self:
        known = [*RECORD_KINDS, *(f.name for f in self.fisheries)]
        for gap in self.gaps:
            if gap.records not in known:
                mend = suggestion(gap.records, known)
                raise ValueError(f'a gap is in "{gap.records}", which is not simulated. {mend}')
        first, last = self.first_brood + self.first_age, self.final_year
        for year in (year for gap in self.gaps for year in gap.years):
            if not first <= year <= last:
                raise ValueError(f"a gap is in {year}; give run years from {first} to {last}")
        last = self.first_brood + self.broods - 1 + self.ages[-1]
        for year in (year for fishery in self.fisheries for year in fishery.closed):
            if not first <= year <= last:
                raise ValueError(f"a closure is in {year}; give run years from {first} to {last}")
        return self

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        rivers: list[Spec | Neighbour] = [self, *self.neighbours]
        names = Counter(h.name for river in rivers for h in river.hatcheries)
        names += Counter(f.name for river in rivers for f in river.fisheries)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise ValueError(f'two hatcheries or fisheries are named "{repeated[0]}"; rename one')
        for fishery in self.fisheries:
            if len(set(fishery.months)) < len(fishery.months):
                raise ValueError(f'"{fishery.name}" repeats a month; list each once')
        return self

    @model_validator(mode="after")
    def _neighbours_stand_alone(self) -> Self:
        taken = {self.river, "Other River"}
        for spec in self.of_neighbours():
            if spec.river in taken:
                raise ValueError(f'two rivers are named "{spec.river}"; rename the neighbour')
            taken.add(spec.river)
            if any(h.flow_slope for h in spec.hatcheries):
                raise ValueError(f'the flow of "{spec.river}" is not written; remove flow_slope')
        return self

"""The comparisons in sentences."""

from cwtkit.toolkit import (
    Finding,
    caveats,
    counted,
    flags,
    joined,
    listed,
    percent,
    rounded,
    year_list,
)

from .comparison import Comparison, Ratio
from .contrasts import Contrast, Found
from .factors import SITE

_HEADLINE_FINDINGS = 4
_SUMMARY_FINDINGS = 12
_MOST_WARNINGS = 5

METHOD = (
    "Strategies are compared within the finished broods of a program. The adults of each brood and "
    "strategy are fitted by a negative binomial log-linear model, with an effect for each brood, "
    "for the strategy, and for the other factors listed with it. Catch, escapement "
    "and their sum, the return, are per tagged fish released. Straying is the share of spawners "
    "found away from home. The 95% intervals take the brood as the replicate (Bell and McCaffrey "
    "2002), and are never narrower than the counts of tags allow. They are not widened for the "
    "number of comparisons."
)


def details(contrast: Contrast, level: str) -> str | None:
    factor = contrast.compared.factor
    return factor.details(contrast.releases.filter(factor.levels == level))


def headline(comparisons: list[Comparison]) -> str:
    return _findings(comparisons, _HEADLINE_FINDINGS)


def findings(comparisons: list[Comparison]) -> list[Finding]:
    """A contrast between sibling programs is told in the section of each."""
    of_program: dict[str, list[Comparison]] = {}
    for comparison in comparisons:
        for program in comparison.contrast.returns["program"].unique().sort():
            of_program.setdefault(program, []).append(comparison)
    found = []
    for program, own in of_program.items():
        sentences = [_findings(own, _HEADLINE_FINDINGS, program)]
        sentences += [_of(*each, program) for each in _confounding(own)[:_MOST_WARNINGS]]
        lead = _by_program(_clear(own)[:1], program)
        found.append(Finding(program, " ".join(sentences), lead=lead))
    return found


def summary(found: Found, comparisons: list[Comparison]) -> str:
    text = (
        "Each strategy is compared with the usual one in the same broods, and the brood is the "
        "replicate. Ranges are 95% intervals. Unless fish were assigned at random, a difference "
        f"may have another cause. {_findings(comparisons, _SUMMARY_FINDINGS)}"
    )
    if without := found.programs_without:
        names = listed([f'"{name}"' for name in without], 3)
        text += f" No finished brood has a contrast in {names}."
    return text


def warnings(comparisons: list[Comparison]) -> list[str]:
    """Factors that cannot be told apart, and broods left out for their flags."""
    confounded = [
        f"{program}: {text} To separate them, vary one and not the other in two broods or more."
        for program, text in _confounding(comparisons)
    ]
    flagged: dict[str, set[int]] = {}
    for comparison, level in _every(comparisons):
        for ratio in comparison.ratios[level].values():
            flagged.setdefault(comparison.contrast.program, set()).update(ratio.flagged_broods)
    gaps = [
        f"{program}: flagged broods ({year_list(broods)}) are left out of the comparisons that "
        "their flags bear on, where enough others remain."
        for program, broods in flagged.items()
        if broods
    ]
    return _first(confounded) + _first(gaps)


def _confounding(comparisons: list[Comparison]) -> list[tuple[str, str]]:
    """A program and its sentences, once for each pair of factors that changed together."""
    confounded: dict[tuple[str, frozenset[str]], str] = {}
    # Trials of one brood are many, and only flagged, unless there is nothing else.
    replicated = any(_broods(each, level) > 1 for each, level in _every(comparisons))
    for comparison in comparisons:
        program, factor = comparison.contrast.program, comparison.contrast.compared.factor
        levels: dict[str, list[str]] = {}
        for level, ratios in comparison.ratios.items():
            if _broods(comparison, level) > 1 or not replicated:
                for other in ratios["return"].confounded:
                    levels.setdefault(other, []).append(factor.phrase(level))
        for other, phrases in levels.items():
            confounded.setdefault(
                (program, frozenset([factor.label, other])),
                f"{factor.label} and {other} cannot be told apart for {listed(phrases, 3)}, "
                "since they changed together. A difference may be due to either.",
            )
    return [(program, text) for (program, _), text in confounded.items()]


def _broods(comparison: Comparison, level: str) -> int:
    return len(comparison.ratios[level]["return"].broods)


def _first(warnings: list[str]) -> list[str]:
    if (more := len(warnings) - _MOST_WARNINGS) <= 0:
        return warnings
    rest = f'The table "strategies" shows {counted(more, "more such case")}.'
    return [*warnings[:_MOST_WARNINGS], rest]


def _every(comparisons: list[Comparison]) -> list[tuple[Comparison, str]]:
    return [(each, level) for each in comparisons for level in each.ratios]


def _clear(comparisons: list[Comparison]) -> list[tuple[Comparison, str]]:
    clear, told = [], set()
    for each, level in _every(comparisons):
        back, strays = each.ratios[level]["return"], each.ratios[level]["straying"]
        program, label = each.contrast.program, each.contrast.compared.factor.label
        # One difference is told once, and not again for each factor that changed with it.
        repeated = any((program, other, label) in told for other in back.confounded)
        if (back.is_clear or strays.is_clear) and back.estimate and not repeated:
            clear.append((each, level))
            told |= {(program, label, other) for other in back.confounded}
    return clear


def _findings(comparisons: list[Comparison], most: int, section: str | None = None) -> str:
    """The clear differences of the largest programs, or else the best-tried comparison."""
    if clear := _clear(comparisons):
        text = _by_program(clear[:most], section)
        if (more := len(clear) - most) > 0:
            text += f" The table has {counted(more, 'more clear difference')}."
        return text
    each, level = max(_every(comparisons), key=lambda pair: _broods(*pair))
    if each.ratios[level]["return"].estimate is None:
        return "No brood has the recoveries to compare a strategy with the usual one."
    best = _by_program([(each, level)], section)
    if _broods(each, level) == 1:
        return f"No strategy was tried in two broods, so none can be tested. {best}"
    labels = list(dict.fromkeys(each.contrast.compared.factor.label for each in comparisons))
    return f"No clear difference was found for {joined(labels)}. {best}"


def _by_program(findings: list[tuple[Comparison, str]], section: str | None) -> str:
    sentences: dict[str, list[str]] = {}
    for comparison, level in findings:
        said = sentences.setdefault(comparison.contrast.program, [])
        sentence = _sentence(comparison, level)
        said.append(_capitalised(sentence) if said else f"within broods, {sentence}")
    return " ".join(_of(program, " ".join(said), section) for program, said in sentences.items())


def _of(program: str, text: str, section: str | None) -> str:
    """The text after the program's name, which its own `section` of the report does without."""
    return _capitalised(text) if program == section else f"{program}: {text}"


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _sentence(comparison: Comparison, level: str) -> str:
    contrast = comparison.contrast
    back, strays = (comparison.ratios[level][outcome] for outcome in ("return", "straying"))
    fish, usual = _fish(contrast, level), _fish(contrast, contrast.compared.usual)
    times = f"{rounded(back.estimate, 2)} times as"
    if flags.ESCAPEMENT_MISSING in (back.flag or ""):
        text = f"{fish} were caught {times} often as {usual} ({_range(back)})"
    else:
        text = f"{fish} returned {times} well as {usual} ({_range(back)})"
    marks = [back.flag]
    # Straying is the price of a release site, so it is always told beside one.
    if strays.is_clear or (strays.lower and contrast.compared.factor.kind == SITE):
        marks.append(strays.flag)
        text += f", and strayed {rounded(strays.estimate, 2)} times as often ({_limits(strays)}"
        if strays.rate is not None and strays.usual_rate is not None:
            text += f"; {percent(strays.rate)} of spawners against {percent(strays.usual_rate)}"
        text += ")"
    flag = dict.fromkeys("; ".join(filter(None, marks)).split("; "))
    return f"{text}.{caveats.caution('; '.join(flag))}"


def _fish(contrast: Contrast, level: str) -> str:
    phrase, more = contrast.compared.factor.phrase(level), details(contrast, level)
    return f"{phrase} of {more}" if more and more.startswith("about ") else phrase


def _range(ratio: Ratio) -> str:
    broods = counted(len(ratio.broods), "brood")
    return f"{_limits(ratio)}; {broods}"


def _limits(ratio: Ratio) -> str:
    if ratio.lower is None:
        return "no interval"
    limits = f"{rounded(ratio.lower, 2)} to {rounded(ratio.upper, 2)}"
    return limits if ratio.is_clear else f"{limits}, not a clear difference"

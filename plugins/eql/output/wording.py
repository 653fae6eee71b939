"""Parts of the sentences that give a survival ratio."""


def interval(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return "no interval, as the ridge alone decides it"
    return f"95% interval {lower:.2f} to {upper:.2f}"


def without_ridge(ratio: float, unpenalised: float | None) -> str:
    """The unpenalised ratio, if it would be printed differently."""
    if unpenalised is None or f"{ratio:.2f}" == f"{unpenalised:.2f}":
        return ""
    return f"; without the ridge's shrinkage, {unpenalised:.2f} times"

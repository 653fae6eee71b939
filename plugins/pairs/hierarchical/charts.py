"""The draws of the main parameters, as densities and as traces."""

import numpy as np
import polars as pl
from scipy.ndimage import gaussian_filter1d

from cwtkit import Chart
from cwtkit.toolkit import Floats, layered

from .posterior import Posterior

_MOST_PANELS = 16
_BINS = 80
_TRACES, _TRACE_POINTS = 4, 1400


def _main(posterior: Posterior) -> list[tuple[str, str, int]]:
    """The label, quantity and position of each parameter that is drawn."""
    labels = {"coefficient": "{}", "shock": "Shock", "random_effect_sd": "Random effect SD: {}"}
    return [
        (label.format(term), name, position)
        for name, label in labels.items()
        if name in posterior.draws
        for position, term in enumerate(posterior.terms[name])
    ]


def traces(posterior: Posterior) -> Chart:
    """Each chain's path, for the main parameters that have the fewest effective draws."""
    parameters = _main(posterior)

    def effective(parameter: tuple[str, str, int]) -> float:
        _, name, position = parameter
        return float(posterior.diagnostics.filter(quantity=name)["effective_draws"][position])

    shown = sorted(parameters, key=effective)[:_TRACES]
    chains, draws = posterior.draws["coefficient"].shape[:2]
    step = -(-draws // max(2, _TRACE_POINTS // (chains * len(shown))))
    chain, draw = np.meshgrid(np.arange(chains), np.arange(0, draws, step), indexing="ij")
    places = pl.DataFrame({"chain": chain.ravel() + 1, "draw": draw.ravel() + 1})
    frame = pl.concat(
        places.with_columns(
            value=posterior.draws[name][:, ::step, position].ravel(), parameter=pl.lit(label)
        )
        for label, name, position in shown
    )
    title = shown[0][0] if len(shown) == 1 else None
    encoding = {
        "x": {"field": "draw", "type": "quantitative", "title": "Draw"},
        "y": {"field": "value", "type": "quantitative", "title": title, "scale": {"zero": False}},
        "color": {"field": "chain", "type": "nominal", "title": "Chain"},
    }
    line = {"mark": {"type": "line", "strokeWidth": 0.8, "opacity": 0.8}, "encoding": encoding}
    return Chart(
        "traces",
        layered(frame, [line], "parameter") | {"resolve": {"scale": {"y": "independent"}}},
        caption=f"Traces of the {len(shown)} slowest of {len(parameters)} main parameters, one "
        f"draw in {step}. The chains should overlap, with no drift.",
        alt="A line for each chain. The table of convergence says whether they agree.",
        section="diagnostics",
    )


def densities(posterior: Posterior) -> Chart:
    """A panel for each of the first few parameters."""
    parameters = [(label, posterior.pooled[name][:, at]) for label, name, at in _main(posterior)]
    shown = parameters[:_MOST_PANELS]
    frame = pl.concat(_density(draws).with_columns(parameter=pl.lit(name)) for name, draws in shown)
    title = shown[0][0] if len(shown) == 1 else None  # a lone panel has no heading
    x = {"field": "value", "type": "quantitative", "title": title, "scale": {"zero": False}}
    y = {"field": "density", "type": "quantitative", "axis": None}
    area = {"mark": {"type": "area", "opacity": 0.35, "line": True}, "encoding": {"x": x, "y": y}}
    spec = layered(frame, [area], "parameter")
    some = f"the first {len(shown)} of " if len(shown) < len(parameters) else ""
    return Chart(
        "densities",
        spec | {"resolve": {"scale": {"x": "independent", "y": "independent"}}},
        caption=f"Posterior densities of {some}the coefficients and random effect standard "
        "deviations.",
        alt="A density curve for each parameter. The table of posterior means gives their ranges.",
    )


def _density(draws: Floats) -> pl.DataFrame:
    """A smoothed histogram of all but the most extreme draws."""
    low, high = np.quantile(draws, [0.001, 0.999])
    density, edges = np.histogram(draws, _BINS, (low, high), density=True)
    middles = (edges[1:] + edges[:-1]) / 2
    return pl.DataFrame({"value": middles, "density": gaussian_filter1d(density, 2.5)})

"""NumPyro's NUTS, started around the posterior mode and run on every core.

The sampler moves in coordinates where the normal approximation at the mode is standard, so a short
warm-up is enough. Data are arguments of the compiled code: a model is compiled once for each size
of study, and JAX's cache keeps it for later runs.
"""

import os
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from threading import Event
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo, potential_energy
from scipy.optimize import minimize

from cwtkit import CwtkitError

from ..newton import Objective, minimise
from ..release_sets import Floats
from .settings import Sampling

_BATCH = 250  # iterations between chances to show progress or be interrupted
_MOST_DENSE = 300  # with more parameters, their correlations cost more time than they save
_WIDEST = 3  # a limit on the approximation's standard deviations, for flat posteriors

_config: Any = jax.config
_config.update("jax_enable_x64", True)
_config.update("jax_cpu_enable_async_dispatch", False)
# XLA then compiles the sampler's loops whole, rather than stepping through their small operations.
if "xla_backend_extra_options" not in os.environ.setdefault("XLA_FLAGS", ""):
    os.environ["XLA_FLAGS"] += (
        " --xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000"
    )


class Model(Hashable, Protocol):
    def __call__(self, study: Any) -> dict[str, Array]:
        """A NumPyro model that returns the values to keep."""


@dataclass(frozen=True, eq=False)
class Chains:
    draws: dict[str, Floats]
    """What the model returns, each with chain and draw as its first two axes."""
    divergences: int


def keep_compiled(folder: Path) -> None:
    """Keep compiled models in a folder, unless JAX has been given one already."""
    if _config.jax_compilation_cache_dir is None:
        _config.update("jax_compilation_cache_dir", str(folder))
        _config.update("jax_persistent_cache_min_compile_time_secs", 0)


def sample(
    model: Model, study: Any, sampling: Sampling, seed: int, progress: Callable[[str], None]
) -> Chains:
    """Draws from the posterior. They depend on the seed, and not on the number of cores.

    If the sampler diverges it starts again, once, with short steps.
    """
    study = jax.device_put(study)
    leaves, structure = jax.tree.flatten(study)
    shapes = tuple(jax.eval_shape(lambda: leaves))
    for acceptance in sorted({sampling.target_acceptance, max(sampling.target_acceptance, 0.99)}):
        progress("compiling the model")
        code = _compile(model, structure, shapes, sampling.warmup, acceptance)
        draws, diverged = _run(code, study, sampling, seed, progress)
        if not diverged.any():
            break
    return Chains(draws, int(diverged.sum()))


def _approximate(energy: Objective, size: int) -> tuple[Floats, Floats]:
    """The posterior's mode, and a square root of the covariance that its curvature implies."""
    near = minimize(energy, np.zeros(size), jac=True, method="L-BFGS-B")
    mode = minimise(energy, near.x if np.isfinite(near.fun) else np.zeros(size), iterations=30)
    if not np.isfinite(mode.value):
        raise CwtkitError("the sampler found nowhere to start. Check the counts and the priors.")
    root = mode.root / np.maximum(1, np.linalg.norm(mode.root, axis=0) / _WIDEST)
    return mode.at, root if size <= _MOST_DENSE else np.linalg.norm(root, axis=1)


def _times(z: Any, root: Any) -> Any:
    """Rows of `z` through a matrix, or through a diagonal one held as a vector."""
    return (root @ z.T).T if root.ndim == 2 else z * root


def _run(
    code: "_Compiled", study: Any, sampling: Sampling, seed: int, progress: Callable[[str], None]
) -> Any:
    """The model's values and whether the sampler diverged, by chain and draw."""

    def energy(at: Floats) -> tuple[float, Floats]:
        value, gradient = code.energy(at, study)
        return float(value), np.asarray(gradient)

    mode, root = _approximate(energy, code.size)
    frame = jax.device_put((study, mode, root))
    done, stop = [0] * sampling.chains, Event()
    length = sampling.warmup + sampling.draws

    def chain(number: int) -> Any:
        random = np.random.default_rng([seed, number])
        start = random.uniform(-2, 2, code.size)
        while not np.isfinite(energy(mode + _times(start, root))[0]):
            start /= 2
        value, gradient = energy(mode + _times(start, root))
        state = code.begin(
            random.integers(2**32), ParamInfo(start, value, _times(gradient, root.T))
        )
        batches = []
        while done[number] < length and not stop.is_set():
            state, batch = code.advance(state, frame)
            batches.append(jax.device_get(batch))
            done[number] += _BATCH
        return jax.tree.map(lambda *x: np.concatenate(x)[sampling.warmup : length], *batches)

    with ThreadPoolExecutor(min(sampling.chains, os.cpu_count() or 1)) as pool:
        running = [pool.submit(chain, number) for number in range(sampling.chains)]
        try:
            while True:
                share = min(1, sum(done) / (length * sampling.chains))
                progress(f"sampling {sampling.chains} chains: {share:.0%}")
                if not wait(running, timeout=0.2).not_done:
                    break
        finally:
            stop.set()
    return jax.tree.map(lambda *x: np.stack(x), *(run.result() for run in running))


@dataclass(frozen=True)
class _Compiled:
    size: int
    energy: Callable[..., Any]
    begin: Callable[..., Any]
    advance: Callable[..., Any]


@lru_cache(maxsize=16)
def _compile(
    model: Model, structure: Any, leaves: tuple[Any, ...], warmup: int, acceptance: float
) -> _Compiled:
    study = jax.tree.unflatten(structure, leaves)

    def sites(study: Any) -> dict[str, Array]:
        anywhere = numpyro.handlers.substitute(model, substitute_fn=_placeholder)
        trace = numpyro.handlers.trace(anywhere).get_trace(study)
        return {name: site["value"] for name, site in trace.items() if _is_latent(site)}

    def named(at: Array) -> dict[str, Array]:
        parts = zip(latent.items(), jnp.split(at, ends[:-1]), strict=True)
        return {name: part.reshape(site.shape) for (name, site), part in parts}

    @jax.jit
    def evaluate(at: Array, study: Any) -> tuple[Array, dict[str, Array]]:
        kept: dict[str, Array] = {}
        return potential_energy(lambda: kept.update(model(study)), (), {}, named(at)), kept

    def energy(at: Array, study: Any) -> Any:
        return evaluate(at, study)[0]

    init, step = hmc(
        potential_fn_gen=lambda s, mode, root: lambda z: energy(mode + _times(z, root), s)
    )

    def begin(seed: Array, start: Any) -> Any:
        return init(
            start,
            warmup,
            step_size=0.3,
            target_accept_prob=acceptance,
            trajectory_length=None,
            max_tree_depth=8,  # far more than these coordinates need; it bounds a hopeless fit
            model_args=(None, None, None),
            rng_key=jax.random.key(seed),
        )

    def advance(state: Any, frame: Any) -> Any:
        def iterate(state: Any, _: None) -> Any:
            state = step(state, frame)
            return state, (state.z, state.diverging)

        study, mode, root = frame
        state, (z, diverged) = jax.lax.scan(iterate, state, length=_BATCH)
        return state, (jax.vmap(evaluate, (0, None))(mode + _times(z, root), study)[1], diverged)

    with numpyro.validation_enabled(False), ThreadPoolExecutor() as pool:
        latent = jax.eval_shape(sites, study)
        ends = np.cumsum([site.size for site in latent.values()])
        at = np.zeros(ends[-1])
        root = np.eye(len(at)) if len(at) <= _MOST_DENSE else at
        first = jax.jit(begin).lower(np.int64(0), ParamInfo(at, 0.0, at))
        traced = (
            jax.jit(advance).lower(first.out_info, (study, at, root)),
            jax.jit(jax.value_and_grad(energy)).lower(at, study),
            first,
        )
        advanced, gradient, begun = pool.map(lambda code: code.compile(), traced)
    return _Compiled(len(at), gradient, begun, advanced)


def _is_latent(site: dict[str, Any]) -> bool:
    return bool(site["type"] == "sample" and not site["is_observed"])


def _placeholder(site: dict[str, Any]) -> Array | None:
    return jnp.ones(site["fn"].shape()) if _is_latent(site) else None

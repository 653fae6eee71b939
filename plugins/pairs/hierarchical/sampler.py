"""NumPyro's NUTS, started around the posterior mode and run on every core.

The sampler moves in coordinates where the normal approximation at the mode is standard, so a short
warm-up is enough. Data are arguments of the compiled code: a model is compiled once for each size
of study, and JAX's cache keeps it for later runs.

This drives NumPyro's kernel, and not its `MCMC`, to sample in batches, between which a fit can show
its progress or be interrupted, and because seeded results depend on it. The gain in speed is small:
a first fit takes about two thirds of the processor time, and later ones about the same.
"""

import os
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.experimental.compilation_cache.compilation_cache import reset_cache
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo, potential_energy
from scipy.optimize import minimize

from cwtkit import CwtkitError
from cwtkit.toolkit import Floats

from ..newton import Objective, minimise
from .settings import Sampling

_BATCH = 250  # iterations between chances to show progress or be interrupted
_MOST_DENSE = 300  # with more parameters, their correlations cost more time than they save
_WIDEST = 3  # a limit on the approximation's standard deviations, for flat posteriors
# XLA then compiles the sampler's loops whole, rather than stepping through their small operations.
_WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000"
# Most of a first fit is compiling. These options halve it, at little cost to the sampler.
_PLAIN_CODE = {"xla_cpu_use_fusion_emitters": False, "xla_llvm_disable_expensive_passes": True}


class Model(Hashable, Protocol):
    def __call__(self, study: Any) -> dict[str, Array]:
        """A NumPyro model that returns the values to keep."""


@dataclass(frozen=True, eq=False)
class Chains:
    draws: dict[str, Floats]
    """What the model returns, each with chain and draw as its first two axes."""
    divergences: int


def sample(
    model: Model,
    study: Any,
    sampling: Sampling,
    seed: int,
    progress: Callable[[str], None],
    cache: Path | None = None,
) -> Chains:
    """Draws from the posterior. They depend on the seed, and not on the number of cores.

    If the sampler diverges it starts again, once, with short steps.
    """
    with _jax_settings(cache):
        study = jax.device_put(study)
        leaves, structure = jax.tree.flatten(study)
        shapes = tuple(jax.eval_shape(lambda: leaves))
        progress("compiling the model")
        code = _compiled(model, structure, shapes, sampling.warmup)
        frame = _Frame(study, *_approximate(partial(code.energy_at, study), code.size))
        target = sampling.target_acceptance
        for acceptance in sorted({target, max(target, 0.99)}):
            draws, diverged = _run(code, frame, sampling, acceptance, seed, progress)
            if not diverged.any():
                break
    return Chains(draws, int(diverged.sum()))


@contextmanager
def _jax_settings(cache: Path | None) -> Iterator[None]:
    """Double precision and a cache for one fit; the caller's own settings are then put back.

    JAX reads XLA's flags and its way of dispatch once, when first used. They bear on speed.
    """
    config: Any = jax.config
    wanted: dict[str, object] = {"jax_enable_x64": True, "jax_cpu_enable_async_dispatch": False}
    if cache and config.jax_compilation_cache_dir is None:
        wanted["jax_compilation_cache_dir"] = str(cache / "jax")
        wanted["jax_persistent_cache_min_compile_time_secs"] = 0
    before, flags = config.values, os.environ.get("XLA_FLAGS", "")
    try:
        for name, value in wanted.items():
            config.update(name, value)
        reset_cache()
        if "xla_backend_extra_options" not in flags:
            os.environ["XLA_FLAGS"] = f"{flags} {_WHOLE_LOOPS}"
        yield
    finally:
        for name in wanted:
            config.update(name, before[name])
        reset_cache()
        os.environ["XLA_FLAGS"] = flags


class _Frame(NamedTuple):
    """A study, and coordinates z in which the normal approximation to its posterior is standard."""

    study: Any
    mode: Any
    root: Any
    """A square root of the approximation's covariance. A diagonal one is held as a vector."""

    def parameters(self, z: Any) -> Any:
        return self.mode + ((self.root @ z.T).T if self.root.ndim == 2 else z * self.root)

    def slopes(self, gradient: Floats) -> Any:
        """A gradient in the parameters, as one in z."""
        return self.root.T @ gradient if self.root.ndim == 2 else gradient * self.root


class _Nuts:
    """NUTS for one model and size of study, compiled as `energy`, `begin` and `advance`.

    The energy is minus the log density, of one vector of all the parameters, made unbounded.
    """

    def __init__(self, model: Model, structure: Any, shapes: tuple[Any, ...], warmup: int) -> None:
        self._model, self._warmup = model, warmup
        self._evaluate = jax.jit(self._energy_and_values)
        self._init, self._step = hmc(potential_fn_gen=lambda frame: partial(self._potential, frame))
        study = jax.tree.unflatten(structure, shapes)
        with numpyro.validation_enabled(False), ThreadPoolExecutor() as pool:
            self._latent = jax.eval_shape(partial(_latent_sites, model), study)
            self.size = sum(site.size for site in self._latent.values())
            at = np.zeros(self.size)
            frame = _Frame(study, at, np.eye(self.size) if self.size <= _MOST_DENSE else at)
            begin = jax.jit(self._begin).lower(np.int64(0), ParamInfo(at, 0.0, at))
            advance = jax.jit(self._advance).lower(begin.out_info, frame, 0.8)
            # Only the sampler's loop runs often enough to repay optimising. That takes longest,
            # so the rest is done meanwhile.
            compiling = pool.submit(_compile, advance, 1)
            self.energy = _compile(jax.jit(jax.value_and_grad(self._energy)).lower(at, study), 0)
            self.begin, self.advance = _compile(begin, 0), compiling.result()

    def energy_at(self, study: Any, at: Floats) -> tuple[float, Floats]:
        value, gradient = self.energy(at, study)
        return float(value), np.asarray(gradient)

    def _energy_and_values(self, at: Array, study: Any) -> tuple[Array, dict[str, Array]]:
        ends = np.cumsum([site.size for site in self._latent.values()])
        parts = zip(self._latent.items(), jnp.split(at, ends[:-1]), strict=True)
        named = {name: part.reshape(site.shape) for (name, site), part in parts}
        kept: dict[str, Array] = {}
        return potential_energy(lambda: kept.update(self._model(study)), (), {}, named), kept

    def _energy(self, at: Array, study: Any) -> Any:
        return self._evaluate(at, study)[0]

    def _potential(self, frame: _Frame, z: Array) -> Any:
        return self._energy(frame.parameters(z), frame.study)

    def _begin(self, seed: Array, start: Any, acceptance: Array | float = 0.8) -> Any:
        return self._init(
            start,
            self._warmup,
            step_size=0.3,
            target_accept_prob=acceptance,
            trajectory_length=None,
            max_tree_depth=8,  # far more than these coordinates need; it bounds a hopeless fit
            model_args=(None,),
            rng_key=jax.random.key(seed),
        )

    def _advance(self, state: Any, frame: _Frame, acceptance: Array) -> Any:
        """The state a batch later, and the model's values and any divergence at each iteration."""
        # The kernel keeps the target of its last start. As an argument, it needs no new compiling.
        self._begin(jnp.int64(0), ParamInfo(state.z, 0.0, state.z_grad), acceptance)

        def iterate(state: Any, _: None) -> Any:
            state = self._step(state, (frame,))
            return state, (state.z, state.diverging)

        state, (z, diverged) = jax.lax.scan(iterate, state, length=_BATCH)
        _, values = jax.vmap(self._evaluate, (0, None))(frame.parameters(z), frame.study)
        return state, (values, diverged)


_compiled = lru_cache(maxsize=16)(_Nuts)


def _compile(code: jax.stages.Lowered, optimisation: int) -> jax.stages.Compiled:
    options: dict[str, Any] = _PLAIN_CODE | {"xla_backend_optimization_level": optimisation}
    try:
        return code.compile(options)
    except jax.errors.JaxRuntimeError:  # XLA's options come and go with its versions
        return code.compile()


def _run(
    code: _Nuts,
    frame: _Frame,
    sampling: Sampling,
    acceptance: float,
    seed: int,
    progress: Callable[[str], None],
) -> Any:
    """The model's values and whether the sampler diverged, by chain and draw."""
    energy, on_device = partial(code.energy_at, frame.study), jax.device_put(frame)
    done, stop = [0] * sampling.chains, Event()
    length = sampling.warmup + sampling.draws

    def chain(number: int) -> Any:
        random = np.random.default_rng([seed, number])
        start = random.uniform(-2, 2, code.size)
        while not np.isfinite(energy(frame.parameters(start))[0]):
            start /= 2
        value, gradient = energy(frame.parameters(start))
        state = code.begin(random.integers(2**32), ParamInfo(start, value, frame.slopes(gradient)))
        batches = []
        while done[number] < length and not stop.is_set():
            state, batch = code.advance(state, on_device, acceptance)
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


def _approximate(energy: Objective, size: int) -> tuple[Floats, Floats]:
    """The posterior's mode, and a square root of the covariance that its curvature implies."""
    near = minimize(energy, np.zeros(size), jac=True, method="L-BFGS-B")
    mode = minimise(energy, near.x if np.isfinite(near.fun) else np.zeros(size), iterations=30)
    if not np.isfinite(mode.value):
        raise CwtkitError("the sampler found nowhere to start. Check the counts and the priors.")
    root = mode.root / np.maximum(1, np.linalg.norm(mode.root, axis=0) / _WIDEST)
    return mode.at, root if size <= _MOST_DENSE else np.linalg.norm(root, axis=1)


def _latent_sites(model: Model, study: Any) -> dict[str, Array]:
    """A value of the right shape for each of the model's parameters."""
    anywhere = numpyro.handlers.substitute(model, substitute_fn=_placeholder)
    trace = numpyro.handlers.trace(anywhere).get_trace(study)
    return {name: site["value"] for name, site in trace.items() if _is_latent(site)}


def _is_latent(site: dict[str, Any]) -> bool:
    return bool(site["type"] == "sample" and not site["is_observed"])


def _placeholder(site: dict[str, Any]) -> Array | None:
    return jnp.ones(site["fn"].shape()) if _is_latent(site) else None

"""The hierarchical models beside JAGS, on the same data and the same number of cores.

    python benchmarks/hierarchical.py [effective draws, by default 50000]

Each sampler runs until its slowest parameter has that many effective draws, by one estimator of
them. JAGS runs a chain on each core, from the data's own rates; its time stops before it writes
its draws. cwtkit runs in a new process with a warm compilation cache; its time covers building the
model, finding the mode, warm-up and sampling, and is given with and without starting Python.

The time to 4,000 effective draws is also given from cold: with an empty cache, and counting the
start of Python and the import of JAX.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import logit

import cwtkit
from cwtkit.plugins.pairs.hierarchical.mcmc import diagnose
from measure import OUTSIDE, show

HERE = Path(__file__).parent
CORES = min(4, os.cpu_count() or 1)
WARMUP = 500
UPPER = "I(release_site != 'Ryde')"
SETTINGS = {
    "relative": {"reference": "release_site = 'Ryde'", "formula": "exports"},
    "absolute": {
        "model": "absolute",
        "pair": "release_set",
        "formula": f"release_site + length + log(flow) + temperature + (exports + gate):{UPPER}",
        "baselines": {"release_site": "Ryde"},
        "capture": "I(release_year == 1988)",
    },
}
# A whole fit, as a user runs it, with a stopwatch on the sampler. It also hands over the arrays
# that the model was given, so that JAGS sees exactly the same ones.
FIT = """
import json, sys, time
started, folder, settings = float(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3])
import numpy as np, cwtkit
from cwtkit.plugins.pairs.hierarchical import sampler
times, sample, compiled = {"start": time.time() - started}, sampler.sample, sampler._compiled

def timed_compiling(*arguments):
    before = time.time()
    code = compiled(*arguments)
    times["compiling"] = time.time() - before
    return code

def timed(model, study, *others):
    before = time.time()
    chains = sample(model, study, *others)
    times["sampler"] = time.time() - before
    x, z = (study.survival, study.capture) if "model" in settings else (study.ratio, study.ratio)
    np.savez(folder + "/study.npz", x=x.matrix, z=z.matrix, **study.counts._asdict())
    return chains

sampler.sample, sampler._compiled = timed, timed_compiling
found = dict(cwtkit.Project(folder).fit("hierarchical", **settings).estimates
             .filter(term="").select("quantity", "estimate").rows())
print(json.dumps(found | times | {"whole": time.time() - started}))
"""


def run_cwtkit(folder, model, draws):
    sampling = {"chains": 4, "warmup": WARMUP, "draws": int(np.ceil(draws / 4))}
    settings = json.dumps(SETTINGS[model] | {"method": "paper", "sampling": sampling})
    cache = {"XDG_CACHE_HOME": str(folder / "cache"), "LOCALAPPDATA": str(folder / "cache")}
    environment = os.environ | cache | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", FIT, str(time.time()), str(folder), settings]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def jags_inputs(folder, model):
    """The data, the starting values and the nodes to monitor."""
    study = np.load(folder / "study.npz")
    (trawl, adults), reference = study["recovered"].T, study["reference_recovered"]
    rates = reference / study["reference_tagged"][:, None]
    data = {name: study[name] for name in ("x", "tagged", "reference_tagged")}
    data |= {"trawl": trawl, "adults": adults, "reference_adults": reference[:, 1]}
    if model == "relative":
        start = {
            "log_ratio": np.log((trawl + adults) / study["tagged"] / rates.sum(axis=1)),
            "logit_trawl": logit(rates[:, 0]),
            "logit_adult": logit(rates[:, 1]),
            "sd": np.ones(3),
        }
        nodes = "coefficient rate_mean sd ratio trawl_rate adult_rate"
        return data | {"reference_trawl": reference[:, 0]}, start, nodes.split()
    start = {
        "logit_survival": np.zeros(len(trawl)),
        "logit_capture": logit(2 * (trawl + 0.5) / study["tagged"]),
        "ocean_rate": rates[:, 1],
        "variance": np.full(2, 0.1),
    }
    nodes = "coefficient capture_coefficient variance survival capture_rate ocean_rate"
    return data | {"z": study["z"], "set_of": study["set_of"] + 1}, start, nodes.split()


def r_dump(arrays):
    return "".join(
        f'"{name}" <- structure(c({", ".join(map(str, array.ravel("F")))}), '
        f".Dim = c({', '.join(map(str, array.shape))}))\n"
        for name, array in arrays.items()
    )


def run_jags(folder, model, draws, nodes=None):
    """The seconds taken, and each monitored parameter's effective draws."""
    data, start, every_node = jags_inputs(folder, model)
    each = int(np.ceil(draws / CORES))
    for chain in range(CORES):
        random = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain + 1}\n'
        script = [
            "load glm",
            f'model in "{(HERE / "jags" / model).resolve().as_posix()}.bug"',
            "data in data.R",
            "compile",
            f"parameters in start{chain}.R",
            "initialize",
            f"update {WARMUP}",
            *(f"monitor {node}" for node in nodes or every_node),
            f"update {each}",
            f"parameters to end{chain}.R",
            f"coda *, stem(coda{chain})",
        ]
        (folder / f"start{chain}.R").write_text(r_dump(start) + random, encoding="utf-8")
        (folder / f"script{chain}").write_text("\n".join(script) + "\n", encoding="utf-8")
    (folder / "data.R").write_text(r_dump(data), encoding="utf-8")
    started = time.time()
    for process in [
        subprocess.Popen(["jags", f"script{chain}"], cwd=folder, stdout=subprocess.DEVNULL)
        for chain in range(CORES)
    ]:
        if process.wait():
            sys.exit("JAGS failed")
    took = max((folder / f"end{chain}.R").stat().st_mtime for chain in range(CORES)) - started

    def column(name, position):
        return pl.read_csv(folder / name, separator=" ", has_header=False)[:, position]

    chains = [column(f"coda{chain}chain1.txt", -1).to_numpy() for chain in range(CORES)]
    by_parameter = np.stack([chain.reshape(-1, each) for chain in chains], axis=1)
    names = column("coda0index.txt", 0)
    return took, {name: diagnose(x)[1] for name, x in zip(names, by_parameter, strict=True)}


def compare(folder, model, label, target):
    first, second = (run_cwtkit(folder, model, 5000) for _ in range(2))
    ours_per_draw = second["effective_draws"] / 5000
    ours = run_cwtkit(folder, model, 1.15 * target / ours_per_draw)

    # The long run monitors only the slowest few of a trial, which spares JAGS time and memory.
    _, trial = run_jags(folder, model, 40_000)
    slowest = sorted(trial, key=trial.get)[:5]
    theirs_per_draw = trial[slowest[0]] / 40_000
    short, _ = run_jags(folder, model, 4000 / theirs_per_draw, slowest)
    took, effective = run_jags(folder, model, 1.15 * target / theirs_per_draw, slowest)
    theirs = min(effective.values())

    print(f"{label}, {CORES} cores")
    print(f"  JAGS:   {theirs:,.0f} effective draws in {took:.1f} s")
    print(
        f"  cwtkit: {ours['effective_draws']:,.0f} in {ours['sampler']:.1f} s, after "
        f"{ours['start']:.1f} s to start Python; {ours['divergences']:.0f} divergences"
    )
    ratio = ours["effective_draws"] / (theirs / took)
    show("  effective draws a second, against JAGS", ratio / ours["sampler"], at_least=2)
    print(f"  the same, counting Python's start: {ratio / (ours['sampler'] + ours['start']):.2f}")
    print(f"  time to 4,000 effective draws: JAGS {short:.1f} s")
    for name, run in ("first", first), ("second", second):
        print(
            f"    cwtkit's {name} run, for {run['effective_draws']:,.0f}: {run['start']:.1f} s to "
            f"start Python, {run['compiling']:.1f} s to trace and compile, "
            f"{run['sampler'] - run['compiling']:.1f} s to sample; {run['whole']:.1f} s in all, "
            "with the tables and charts"
        )
    show("  time from cold, against JAGS", (first["start"] + first["sampler"]) / short, at_most=1)


def main():
    if not shutil.which("jags"):
        sys.exit("Needs JAGS on the path (Debian: apt install jags)")
    target = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "relative"
        cwtkit.Project.init(folder, example="delta-exports").update()
        compare(folder, "relative", "Newman and Brandes (2010), model 2", target)
        if not OUTSIDE.is_dir():
            print("Skipped Newman (2003): needs other people's files in ../shared/outside")
            return
        folder = Path(scratch) / "absolute"
        cwtkit.Project.init(folder).load(*sorted((OUTSIDE / "delta").glob("*.csv")))
        compare(folder, "absolute", "Newman (2003)", target)


if __name__ == "__main__":
    main()

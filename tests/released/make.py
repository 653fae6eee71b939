"""Keep small projects as this version of cwtkit writes them: python -m released.make, in tests/.

An archive is named for the schema version, and is never written again. Beside each project are
the public interface, and what the views held. The data are simulated, but for the paired releases
of the example delta-exports (Newman and Brandes 2010).
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import cwtkit
from released.interface import built_in, public_interface

HERE = Path(__file__).parent
KEPT = {
    "releases": "select tag_code, tagged, brood_year, release_date, hatchery from releases",
    "recoveries": "select tag_code, run_year, age, recovery_type, estimated from recoveries",
    "records": "select source, outcome, records from record_counts",
    "rejects": "select source, line from rejects",
    "covariates": "select tag_code, flow from release_covariates",
    "named_table": "select fishery, length from size_limits",
    "own_view": "select tag_code from large_releases",
    "history": "select run_id, analysis, quantity, term, estimate, lower from results.history",
    "run_table": "select term, age, cohort from results.survival_cohorts",
    "reports": "select report_id, year, written_at, run_ids, compared_with from results.reports",
}
SPEC = """
broods = 7
hatcheries = [{ name = "Creek", tagged = 30000, codes = 1, flow_slope = 0.005 }]
"""
SETTINGS = """
title = "A simulated hatchery"
sources = [
    "data/*",
    { path = "data/weir.csv", mode = "add" },
    { path = "data/size_limits.csv", table = "size_limits" },
]

[covariates.flow]
series = "simulated_flow"
window = [0, 7]

[analyses.survival]
estimator = "vpa"
oldest_age = 5
draws = 100

[analyses.recoveries]
estimator = "glim"
formula = "brood_year + age"

[analyses.own]
estimator = "total"
needs = ["survival"]
"""
PLUGIN = '''
import polars as pl
import cwtkit

class Settings(cwtkit.Settings):
    needs: list[str] = []
    """Analyses whose totals to add."""


class Total(cwtkit.Estimator):
    """Counts the fish."""
    name = "total"
    settings = Settings

    def requires(self, settings):
        return settings.needs

    def fit(self, data, settings):
        total = data.sql("select sum(estimated) from recoveries").item()
        total += sum(data.result(name).estimates["estimate"].sum() for name in settings.needs)
        more = dict()

        estimates = pl.DataFrame(dict(quantity="total", term="", estimate=[total]))
        return cwtkit.Result(estimates, summary=f"total counted {total:g} fish.", **more)


@cwtkit.hookimpl
def register_estimators(register):
    register(Total())
'''
FILES = {
    "plugins/total.py": PLUGIN,
    "cwtkit.toml": SETTINGS,
    "data/weir.csv": "tag_code,age,recovery_type,observed,estimated\n"
    "SIM001,3,escapement,4,4\nSIM002,3,escapement,many,2\n",
    "data/size_limits.csv": "fishery,length\nTroll,660\n",
    "queries/views/large_releases.sql": "-- Large releases.\nfrom releases where tagged > 20000\n",
    "templates/report.md.j2": '{% extends "cwtkit/report.md.j2" %}'
    "{% block footer %}Prepared for the {{ report.year }} review.{% endblock %}",
}


# The second project runs every estimator, and owns things with names that cwtkit may want.
TWO_HATCHERIES = """
broods = 9
hatcheries = [
    { name = "Creek", tagged = 30000, codes = 2, flow_slope = 0.005 },
    { name = "Lake", tagged = 30000, codes = 1 },
]
"""
OWN_TABLE = "program,manager,goal\nEarly,Tribe,900\nLate,State,400\nLake,State,700\n"
OWN_VIEWS = {
    "queries/views/program_releases.sql": """-- Releases by our own programs and clips.
select tag_code, program, clip, tagged
from releases
inner join release_covariates using (tag_code)
where program is not null
""",
    "queries/views/program_goals.sql": """-- Fish tagged for each goal.
select program, manager, goal, sum(tagged)::bigint as tagged
from program_releases
inner join programs using (program)
group by all
""",
}
OWN_KEPT = {
    **{name: KEPT[name] for name in ("releases", "recoveries", "records", "history", "reports")},
    "own_columns": "select tag_code, program, clip from release_covariates",
    "own_table": "select * from programs",
    "own_join": "select * from program_releases",
    "own_table_in_a_view": "select * from program_goals",
    "own_recoveries": "select tag_code, run_year, area, estimated, spawner from recoveries",
}


def write(project, path, text):
    (project.folder / path).parent.mkdir(parents=True, exist_ok=True)
    (project.folder / path).write_text(text, encoding="utf-8")


def make(folder):
    project = _simulated(folder, SPEC, FILES)
    project.update()
    project.annual(project.sql("select max(run_year) - 1 from recoveries").item())
    project.annual()
    return _keep(project, KEPT)


def make_estimators(folder):
    settings = (HERE / "estimators.toml").read_text("utf-8")
    own = {"cwtkit.toml": settings, "queries/views/recoveries.sql": _edited_recoveries()}
    project = _simulated(folder, TWO_HATCHERIES, own)
    data = project.folder / "data"
    delta = cwtkit.Project.init(folder / "delta", example="delta-exports").folder
    for name in ("releases.csv", "recoveries.csv"):
        shutil.copyfile(delta / "data" / name, data / f"delta_{name}")
    shutil.rmtree(delta)
    codes = pl.read_csv(data / "truth" / "by_release.csv")["tag_code"]
    broods = len(codes) // 3
    details = {"program": ["Early", "Late", "Lake"] * broods, "clip": ["AD", "none", "AD"] * broods}
    pl.DataFrame({"tag_code": codes, **details}).write_csv(data / "details.csv")
    write(project, "data/programs.csv", OWN_TABLE)
    project.update()
    for path, text in OWN_VIEWS.items():
        write(project, path, text)
    project.annual()
    return f"{_keep(project, OWN_KEPT)}-estimators"


def _simulated(folder, spec, files):
    project = cwtkit.Project.init(folder / "project")
    for path, text in {"simulation.toml": spec, **files}.items():
        write(project, path, text)
    command = [sys.executable, "-m", "cwtkit", "simulate", "data", "--spec", "simulation.toml"]
    subprocess.run(command, cwd=project.folder, check=True)
    return project


def _edited_recoveries():
    """The built-in view, with a column more and without Alaska's catch."""
    sql = (built_in("queries") / "views" / "recoveries.sql").read_text("utf-8")
    edits = {
        "\n    fishery,": "\n    recovery_type = 'escapement' as spawner,\n    fishery,",
        "outcome = 'used'": "outcome = 'used' and area is distinct from 'Alaska'",
    }
    for old, new in edits.items():
        assert sql.count(old) == 1, f"recoveries.sql has changed: find another place for {new}"
        sql = sql.replace(old, new)
    return sql


def _keep(project, queries):
    folder = project.folder.parent
    (folder / "views").mkdir()
    for name, query in queries.items():
        (folder / "views" / f"{name}.sql").write_text(query, encoding="utf-8")
        project.sql(query).write_parquet(folder / "views" / f"{name}.parquet")
    lines = sorted(public_interface(project))
    (folder / "interface.txt").write_text("\n".join(lines), encoding="utf-8")
    for scratch in ("reports", ".cwtkit"):
        shutil.rmtree(project.folder / scratch)
    (project.folder / "cwtkit.log").unlink()
    return project.sql("select value from store.state where key = 'schema_version'").item()


if __name__ == "__main__":
    for maker in (make, make_estimators):
        with TemporaryDirectory() as scratch:
            archive = HERE / f"schema-{maker(Path(scratch))}"
            if archive.with_suffix(".zip").exists():
                print(f"{archive.name}.zip exists, and a released project is never written again.")
            else:
                print(shutil.make_archive(str(archive), "zip", scratch))

"""Real RMIS downloads."""

import shutil

import pytest

from support import OUTSIDE, needs_outside, run_command

pytestmark = needs_outside
RMIS = OUTSIDE / "rmis"


@pytest.mark.parametrize("name", ["priest-rapids", "columbia", "central-valley", "mixed-versions"])
def test_from_download_to_report(project, configure, capsys, name):
    for file in (RMIS / name).iterdir():
        shutil.copyfile(file, project.folder / "data" / file.name)
    configure('[analyses.survival]\nestimator = "vpa"')
    year = 1990 if name == "priest-rapids" else 2024
    status, output, _ = run_command(capsys, "-C", project.folder, "annual", "--year", year)
    report = project.folder / "reports" / str(year) / "report.html"
    assert (status, output.strip()) == (0, str(report))
    assert report.with_suffix(".md").is_file()
    lines = sum(len(file.read_bytes().splitlines()) - 1 for file in (RMIS / name).iterdir())
    assert project.sql("select sum(records) from record_counts").item() == lines
    if name == "priest-rapids":
        usable = project.sql("select count(*), sum(estimated) from recoveries").row(0)
        assert usable == (6293, pytest.approx(19707.47, abs=0.005))
        assert project.sql("from recovery_records where outcome <> 'used'").height == 644
        survival = "from results.estimates where quantity = 'survival' and term = '131202'"
        assert project.sql(survival)["estimate"].item() == pytest.approx(0.06384, abs=5e-6)


def test_every_dialect_loads_whole(project):
    files = [file for file in (RMIS / "dialects").iterdir() if "401" not in file.name]
    project.load(*files, strict=True)
    records = project.sql("select records from sources order by 1")["records"].to_list()
    assert records == [4, 5, 13, 384, 523, 3707, 5140, 36890]


def test_excel_damage_loses_no_fish(project):
    project.load(*(OUTSIDE / "peers" / "winter-run").glob("input_rmis_*"), strict=True)
    kept = project.sql("select count(*), count(brood_year) from recovery_records").row(0)
    assert kept == (7721, 7655)
    set_aside = project.sql("select outcome from recovery_records where outcome <> 'used'")
    assert set_aside.item().startswith("sample type 5")


@pytest.mark.slow
def test_the_whole_coast(project):
    project.load(*(RMIS / "coastwide").iterdir(), strict=True)
    usable = project.sql("select count(*), sum(estimated) from recoveries").row(0)
    assert usable == (4_232_588, pytest.approx(9_453_781.15, abs=0.005))
    unjoined = project.sql("select tag_code, count(*) from recoveries where age is null group by 1")
    assert unjoined.rows() == [("637215", 62)]  # its release was withdrawn; 1993's codes all join

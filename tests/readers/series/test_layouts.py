"""Each layout of daily series, and the ways in which its files go wrong."""

from pathlib import Path

import duckdb
import pytest

from cwtkit.base.errors import CwtkitError

FILES = Path(__file__).parent / "files"
PLAIN = [
    ("flow", "2020-02-28", 12500, "cfs"),
    ("flow", "2020-02-29", -1200.25, "cfs"),
    ("flow", "2020-03-01", 980, "cfs"),
    ("temperature", "2020-02-28", 9.5, None),
    ("temperature", "2020-03-01", 10.125, None),
]
EXPECTED = {
    "wide.csv": PLAIN,
    "long.csv": PLAIN,
    "cdec.csv": [
        ("aaa_outflow", "2020-01-01", 8000, "cfs"),
        ("bbb_el_cond", "2020-01-01 00:00:00", 400.5, "uS/cm"),
        ("bbb_el_cond", "2020-01-01 23:45:00", 500, "uS/cm"),
        ("bbb_outflow", "2020-01-01", -300, "cfs"),
    ],
    "cdec_old.csv": [
        ("ccc_flow_river_discharge", "2010-01-01 00:00:00", 110, "cfs"),
        ("ccc_flow_river_discharge", "2010-01-01 13:00:00", 120.5, "cfs"),
        ("ccc_flow_river_discharge", "2010-01-02 01:00:00", 90, "cfs"),
    ],
    "dart_basin.csv": [
        *[("aaa_forebay_temperature", "2019-01-01", 5.5, "C")] * 2,
        *[("aaa_forebay_temperature", "2019-03-01", 6, "C")] * 2,
        ("bbb_forebay_temperature", "2019-03-01", 7.25, "C"),
    ],
    "dart_daily.csv": [
        ("lower_dam_outflow", "2019-04-01", 130, "kcfs"),
        ("lower_dam_temp_scroll_case", "2019-04-01", 8, "C"),
        ("upper_dam_outflow", "2019-04-01", 120.5, "kcfs"),
        ("upper_dam_spill_percent", "2019-04-01", 40, "%"),
        ("upper_dam_temp_scroll_case", "2019-04-01", 7, "C"),
    ],
    "dart_long.csv": [
        ("aaa_wtemp", "2023-02-28", 48.5, "F"),
        ("aaa_wtemp", "2023-03-01", 49, "F"),
        ("aaa_wtemp", "2024-02-29", 50, "F"),
        ("bbb_wtemp", "2024-02-29", 51, "F"),
    ],
    "usgs_daily.rdb": [
        ("usgs_01000001_00045_sum", "2020-01-01", 0.25, "in"),
        ("usgs_01000001_discharge", "2020-01-01", 1350, "cfs"),
        ("usgs_01000001_discharge", "2020-01-03", 1400, "cfs"),
        ("usgs_01000001_temperature_max", "2020-01-01", 4.5, "C"),
    ],
    "usgs_instant.rdb": [
        ("usgs_11000002_discharge", "2019-11-03 01:00:00 PDT", 100, "cfs"),
        ("usgs_11000002_discharge", "2019-11-03 01:00:00 PST", 100, "cfs"),
        ("usgs_11000002_discharge", "2019-11-03 14:00:00 PST", 400, "cfs"),
        ("usgs_11000002_discharge", "2019-11-04 00:00:00 PST", 500, "cfs"),
    ],
}


def sample(name):
    return (FILES / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_as_downloaded(read, name, caplog):
    values, rejects = read(sample(name))
    assert (values, rejects) == (EXPECTED[name], {})
    assert ("-9999" in caplog.text) == (name == "cdec_old.csv")


def test_dayflow_has_the_present_names_and_the_month_first(read):
    values, rejects = read(sample("dayflow.csv"))
    first_day = {
        series: (value, unit) for series, day, value, unit in values if day == "1990-03-01"
    }
    assert not rejects
    assert len(values) == 18
    assert first_day["exports"] == (4100, "cfs")
    assert first_day["diver"] == (30, "%")
    assert first_day["expin"] == (0.25, None)
    assert first_day["out"] == (-999, "cfs")
    assert ("sac", "1990-03-02", 16000, "cfs") in values


def test_usgs_sites_with_different_columns_in_one_download(read):
    second = (
        sample("usgs_instant.rdb").replace("12345_00060", "7_00010").replace("11000002", "11000003")
    )
    first = sample("usgs_instant.rdb")
    headed = "".join(first.splitlines(keepends=True)[:3])
    values, rejects = read(headed + second + sample("usgs_daily.rdb") + first)
    temperatures = [
        ("usgs_11000003_temperature", moment, value, "C")
        for _, moment, value, _ in EXPECTED["usgs_instant.rdb"]
    ]
    assert values == EXPECTED["usgs_daily.rdb"] + EXPECTED["usgs_instant.rdb"] + temperatures
    assert not rejects


def test_usgs_lines_may_lose_their_last_tabs_but_not_stop_on_a_value(read):
    text = sample("usgs_daily.rdb").replace("\t\t\t\t\n", "\n").replace("\t01000001", "\t1000001")
    values, rejects = read(text + "USGS\t01000001\t2020-01-04\t13")
    assert values == EXPECTED["usgs_daily.rdb"]
    assert list(rejects) == [11]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "agency_cd,site_no,Date,X1_00010_00003,X2_00010_00003\nUSGS,11000002,2020-01-01,8,9",
            ["usgs_11000002_temperature_x1", "usgs_11000002_temperature_x2"],
        ),
        (
            "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,VALUE,UNITS\n"
            "AAA,D,25,TEMP W,20200101 0700,50,DEG F\nAAA,D,146,TEMP W,20200101 0700,10,DEG C\n"
            "AAA,M,65,FNF,20200101 0000,900,AF",
            ["aaa_fnf_monthly", "aaa_temp_w_146", "aaa_temp_w_25"],
        ),
        (
            "date,site,flow\n2020-01-01,Ryde,1\n2020-01-01,Rio Vista,2",
            ["rio_vista_flow", "ryde_flow"],
        ),
        ("date,name,value\n2020-01-01,Flow,1\n2020-01-01,Gate,2", ["flow", "gate"]),
        (
            "date,Temp (C),Temp (F),Temp (max)\n2020-01-01,10,50,11",
            ["temp_c", "temp_f", "temp_max"],
        ),
        (
            'date,7-day mean,END,It\'s "wet"\n2020-01-01,1,2,3',
            ["it_s_wet", "series_7_day_mean", "series_end"],
        ),
        ("date,De\u0301bit,value\n2020-01-01,1,2", ["débit", "value"]),
        ("Year,Month,Day,flow\n2020,1,1,5", ["flow"]),
    ],
)
def test_series_stay_apart_under_names_that_sql_takes(read, text, names):
    values, rejects = read(text)
    assert [(series, day) for series, day, *_ in values] == [(name, "2020-01-01") for name in names]
    assert not rejects
    columns = ", ".join(f'1 as "{name}"' for name in names)
    assert duckdb.sql(f"select {' + '.join(names)} from (select {columns})").fetchall() == [
        (len(names),)
    ]


def test_a_bad_cell_loses_only_itself(read, caplog):
    values, rejects = read(
        "date,flow,gate,comments\n"
        "2020-01-01,1O0,1,windy\n2020-01-02,200,---,\n2020-01-32,300,1,\n2020-01-04,400,0,5\n"
        "2020-01-05,500,0,calm,again\n2020-01-06,,,calm\n"
    )
    assert [row[:3] for row in values] == [
        ("flow", "2020-01-02", 200),
        ("flow", "2020-01-04", 400),
        ("gate", "2020-01-01", 1),
        ("gate", "2020-01-04", 0),
    ]
    assert sorted(rejects) == [2, 4, 6]
    assert rejects[2] == 'value is "1O0"; expected a number'
    assert "are not used: comments" in caplog.text


def test_a_day_with_two_values_has_neither(read):
    values, rejects = read(
        "date,flow,gate\n2020-01-01 00:00,100,1\n2020-01-02 00:00,5,0\n2020-01-01 00:00,150,1.0\n"
    )
    assert [row[:3] for row in values if row[0] == "flow"] == [("flow", "2020-01-02", 5)]
    assert sum(row[0] == "gate" for row in values) == 3
    assert sorted(rejects) == [2, 4]
    assert "another value for the same day" in rejects[2]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("datetime", ["2019-11-13", "2019-11-13 01:30:00", "2019-11-13 13:15:00"]),
        ("timestamp", ["2019-11-13T00:00Z", "2019-11-13T01:30Z", "2019-11-13T13:15:00.000Z"]),
        ("Date Time", ["11/13/2019 12:00 AM", "11/13/2019 1:30 AM", "11/13/2019 1:15 PM"]),
        ("date", ["43782", "43782.0625", "43782.5520833333"]),
        ("date,time", ["20191113,0", "20191113,130", "20191113,1315"]),
    ],
)
def test_times_of_day_and_the_hour_that_comes_twice(read, header, stamps):
    midnight, twice, afternoon = stamps
    values, rejects = read(f"{header},flow\n{midnight},1\n{twice},2\n{twice},3\n{afternoon},4\n")
    times = ["00:00:00", "01:30:00", "01:30:00", "13:15:00"]
    assert values == [("flow", f"2019-11-13 {time}", n, None) for n, time in enumerate(times, 1)]
    assert not rejects


def test_minus_9999_is_missing_unless_the_series_runs_that_low(read, caplog):
    values, _ = read("date,omr,temperature\n2020-01-01,-9999,-9999\n2020-01-02,-4200.5,-1.125\n")
    assert [value for _, _, value, _ in values] == [-9999, -4200.5, -1.125]
    assert "line 2: temperature has a code such as -9999" in caplog.text


def test_dart_days_that_excel_has_renamed_or_that_do_not_exist(read):
    text = sample("dart_long.csv")
    for day, renamed in {"2-28": "28-Feb", "2-29": "29-Feb", "3-1": "1-Mar"}.items():
        text = text.replace(day, renamed)
    assert read(text) == (EXPECTED["dart_long.csv"], {})
    assert list(read(sample("dart_basin.csv").replace("366,,,", "366,,4,"))[1]) == [4]
    assert list(read(sample("dart_long.csv").replace("Temperature,\n", "Temperature,4\n"))[1]) == [
        3
    ]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            sample("long.csv") + "flow,2020-03-02,1,kcfs\n",
            {},
            "line 7: .* flow is in cfs and in kcfs",
        ),
        ("date,flow,Flow\n2020-01-01,1,2\n", {}, "two columns are named flow"),
        ("date,crew\n2020-01-01,North\n", {}, "no column of numbers"),
        ("series,date,reading\nflow,2020-01-01,1\n", {}, "no column value"),
        ("when,flow\n2020-01-01,1\n", {"kind": "series"}, "no column date"),
        ("day,AAA\n1,5.5\n", {}, "not DART's footer"),
        ("date,flow\n1/2/2020,1\n", {}, "month or the day is first"),
        ("date;flow\n2020-01-02;1.250\n", {}, "thousands or a decimal"),
    ],
)
def test_files_that_are_refused(read, text, settings, message):
    with pytest.raises(CwtkitError, match=rf"file\.csv.*{message}"):
        read(text, **settings)


def test_settings_settle_what_a_file_leaves_open(read):
    values, _ = read("date;flow\n1/2/2020;1.250\n", date_order="dmy", decimal=",", prefix="ryde")
    assert values == [("ryde_flow", "2020-02-01", 1250, None)]

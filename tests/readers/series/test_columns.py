"""Which columns of a user's own table are dates, keys and series, and which are none of these."""

import pytest

from cwtkit.base.errors import CwtkitError
from cwtkit.readers.series.headings import usual_names


def table(header, *rows):
    """Each row on two days."""
    return "\n".join([header, *(f"2020-01-{day},{row}" for day in (13, 14) for row in rows)])


def test_the_usual_names_of_a_date():
    dates = (
        "date_pst observation_date sampledate datetime_utc date_time_gmt_08_00 activitystartdate"
    )
    for name in dates.split():
        assert usual_names([name, "flow"]) == {name: "date"}
    assert usual_names(["sample_date", "sample_time"]) == {"sample_time": "time"}
    assert usual_names(["yr", "mo", "dy"]) == {"yr": "year", "mo": "month", "dy": "day"}
    assert usual_names(["release_date", "last_update", "travel_time", "date_modified"]) == {}
    assert usual_names(["date", "observation_date", "time", "sample_time"]) == {}


@pytest.mark.parametrize(
    "text",
    [
        "Observation Date,flow\n2020-02-29,5\n",
        "Time (GMT),flow\n2020-02-29,5\n",
        "Day,flow\n2020-02-29,5\n",
        "Year,DOY,flow\n2020,60,5\n",
        "mm/dd,2019:flow,2020:flow\n2/29,,5\n",
        "Date,Flow 2019,Flow 2020\n29-Feb,,5\n",
        "month,day,flow_2019,flow_2020\n2,29,,5\n",
    ],
)
def test_other_ways_to_give_the_day(read, text):
    assert read(text) == ([("flow", "2020-02-29", 5, None)], {})


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        (table("Date,Plant,Loss", "CVP,0", "SWP,2"), {"cvp_loss": 0, "swp_loss": 4}),
        (
            table("date,origin,run,n", "H,fall,1", "H,spring,2", "W,fall,3", "W,spring,4"),
            {"h_fall_n": 2, "h_spring_n": 4, "w_fall_n": 6, "w_spring_n": 8},
        ),
        (table("date,depth,t", "1,9", "5,8"), {"depth_1_t": 18, "depth_5_t": 16}),
        (table("date,site,gear,n", "A,net,1", "A,trap,2"), {"a_net_n": 2, "a_trap_n": 4}),
        # Two quantities are two series though they share no day.
        ("date,measure,value\n2020-01-13,Flow,90\n2020-01-14,Level,2", {"flow": 90, "level": 2}),
        ("date,id,param,value\n2020-01-13,A,1,90\n2020-01-14,A,2,2", {"param_1": 90, "param_2": 2}),
        (
            "date,thing,reading\n2020-01-13,A,9\n2020-01-14,A,9\n2020-01-15,B,1\n2020-01-16,B,1",
            {"a_reading": 18, "b_reading": 2},
        ),
        # Neither a crew, a new sensor nor a column with one value is a key.
        ("date,crew,sensor,river,t\n2020-01-13,A,a,Elk,1\n2020-01-14,B,b,Elk,2", {"t": 3}),
        (table("date,x,y,Lat,Long,OBJECTID,t", "-121.5,45.5,45.5,-121.5,7,1"), {"t": 2}),
        ("date,x,y,tags\n2020-01-13,1,2,15\n2020-01-14,3,4,0", {"x": 4, "y": 6, "tags": 15}),
        ("date,v2019,v2020\n2019-01-13,1,2\n2020-01-13,3,4", {"v2019": 4, "v2020": 6}),
    ],
)
def test_what_is_a_series(read, text, totals):
    values, rejects = read(text)
    found = {}
    for series, _, value, _ in values:
        found[series] = found.get(series, 0) + value
    assert (found, rejects) == (totals, {})


def test_a_row_of_units_a_row_with_no_key_and_no_rows(read):
    text = "date,facility,flow\n,,(cfs)\n2020-01-13,A,1\n2020-01-13,B,2\n2020-01-14,,3\n"
    values, rejects = read(text)
    assert values == [("a_flow", "2020-01-13", 1, "cfs"), ("b_flow", "2020-01-13", 2, "cfs")]
    assert list(rejects) == [5]
    assert read("date,facility,loss\n") == ([], {})


def test_a_day_typed_twice_does_not_make_the_weather_a_key(read):
    rows = [f"2020-01-{13 + n},{n},{'rain' if n % 2 else 'sun'}" for n in range(8)]
    values, rejects = read("\n".join(["date,flow,weather", *rows, "2020-01-13,9,rain"]))
    assert ({row[0] for row in values}, sorted(rejects)) == ({"flow"}, [2, 10])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Date,FL,Read as", "118,059901"), "read_as holds tag codes.*Recoveries need"),
        (table("Date,FL,Tag read", "118,631763"), "tag_read holds tag codes"),
        ("date,loss\n2020-01-13,0\n2020-01-13,0\n2020-01-14,0\n2020-01-14,2", "several rows"),
        ("date,value,uom\n2020-01-13,90,cfs\n2020-01-14,2,m", "in cfs and in m"),
        ("Site,2019,2020\nElk,1,2\n", "a column for each year"),
        ("Date,2019,2020\n1/2,1,2\n1/3,1,2\n", "a column for each year"),
        ("Date,2019,2020\n2024-01-13,1,2\n", "a column for each year"),
        ("Date,2019,2020\n1-Oct,1,2\n1-Jan,1,2\n", "a column for each year"),
        ("Month,WY2019,WY2020\n10,1,2\n11,1,2\n", "a column for each year"),
    ],
)
def test_tables_that_would_be_misread(read, text, message):
    with pytest.raises(CwtkitError, match=message):
        read(text)


def test_a_day_with_decimals_is_that_day_or_is_rejected(read):
    values, rejects = read('year,doy,flow\n2019,1.00,5\n"2,019",32.0,6\n2019,32.5,7\n')
    assert [row[1:3] for row in values] == [("2019-01-01", 5), ("2019-02-01", 6)]
    assert list(rejects) == [4]

    values, rejects = read("year,month,day,flow\n2019,1.00,2.00,5\n2019,1,1.5,6\n")
    assert [row[1:3] for row in values] == [("2019-01-02", 5)]
    assert list(rejects) == [3]

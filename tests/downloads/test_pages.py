"""Replies in pages, from a stand-in for the USGS Water Data API on this computer."""

import json

import pytest
from downloads.replies import KEY, reply

from cwtkit.base.errors import CwtkitError
from cwtkit.base.sources import Source
from cwtkit.downloads import download, pages
from cwtkit.downloads.names import file_name

PATH = "/ogcapi/v1/collections/daily/items"


def page(days, link=None, **members):
    site = {"monitoring_location_id": "USGS-14999999", "parameter_code": "00060"}
    features = [{"properties": site | {"time": f"2012-05-{day}", "value": day}} for day in days]
    links = [{"rel": "self", "href": "?"}] + ([{"rel": "next", "href": link}] if link else [])
    body = {"type": "FeatureCollection", "features": features, "links": links, **members}
    return reply(json.dumps(body).encode(), ETag='"1"')


def test_every_page_is_fetched_and_the_same_records_make_the_same_file(
    tmp_path, serve, monkeypatch
):
    monkeypatch.setenv("USGS_KEY", KEY)
    server = serve(
        *(page([15, 13], "?cursor=a", timeStamp="1"), reply(status=503)),
        *(page([14], "?cursor=b&api_key=mine"), page([], "?cursor=c")),
        page([13, 14, 15], timeStamp="2"),
    )
    source = Source(url=f"{server.url}{PATH}?f=csv&api_key=mine", key_variable="USGS_KEY")

    path = download(source, tmp_path)

    saved = path.read_text()
    assert [each["properties"]["value"] for each in json.loads(saved)["features"]] == [13, 14, 15]
    assert "mine" not in saved
    assert server.requests[0].query == {"f": "json", "limit": "10000", "api_key": "mine"}
    assert server.requests[1].query == {"cursor": "a", "api_key": "mine"}
    assert [request.headers["X-Api-Key"] for request in server.requests] == [KEY] * 4
    assert download(source, tmp_path).read_text() == saved
    assert "If-None-Match" not in server.requests[-1].headers


def test_csv_pages_joined_by_a_header(tmp_path, serve):
    first = reply(b"date,flow\n2012-05-13,1\n", Link='</more>; rel="next"')
    server = serve(first, reply(b"date,flow\r\n2012-05-14,2"))
    assert download(server.file, tmp_path).read_text() == "date,flow\n2012-05-13,1\n2012-05-14,2\n"
    assert not any(KEY in str(request.headers) for request in server.requests)  # RMIS's


def test_like_lines_of_csv_pages_are_all_kept(tmp_path, serve):
    header, fish = b"tag_code,run_year,fishery,observed\n", b"050101,2012,10,1\n"
    server = serve(reply(header + fish * 2, Link='</more>; rel="next"'), reply(header + fish))
    assert download(server.file, tmp_path).read_bytes() == header + fish * 3


def test_a_link_to_another_server_is_not_followed(tmp_path, serve):
    elsewhere = serve(page([14]))
    server = serve(page([13], f"{elsewhere.url}{PATH}?api_key=mine"))
    with pytest.raises(CwtkitError, match="another server"):
        download(Source(url=f"{server.url}{PATH}?api_key=mine"), tmp_path)
    assert elsewhere.requests == []


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([page([13], "?a"), page([14], "?b"), page([13], "?c")], "page 3 repeats"),
        ([page([day], f"?{day}") for day in range(11, 20)], "over 4 pages"),
        ([page([13], "?a"), reply(status=404)], "404"),
        ([page([13], "?a"), reply(b"<html>Sign in</html>")], "page 2 is not like the first"),
        ([page([13], "?a"), reply(b'{"features": [{"prop')], "damaged page"),
        ([page([13], numberMatched=2)], "counted 2 records but sent 1"),
        ([page([])], "now has no records"),
    ],
)
def test_pages_that_do_not_add_up_leave_nothing(tmp_path, serve, monkeypatch, replies, message):
    monkeypatch.setattr(pages, "MOST_PAGES", 4)
    source = Source(url=serve(*replies).url + PATH)
    with pytest.raises(CwtkitError, match=message):
        download(source, tmp_path, held={f"{tmp_path.name}/{file_name(source)}": 1})
    assert list(tmp_path.iterdir()) == []

"""A reply that comes in pages joined by `next` links, as the USGS Water Data API's does."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx

from cwtkit.base.errors import CwtkitError
from cwtkit.downloads import transfer
from cwtkit.downloads.names import is_secret
from cwtkit.readers import limits
from cwtkit.readers.series.undelimited import JSON_BYTES, is_known_json, next_link

PER_PAGE = 10_000
MOST_PAGES = 5_000
# What differs between two replies with the same records. A link may also hold a key.
_OF_THE_PAGE = ("features", "links", "timeStamp", "numberReturned", "numberMatched")


@dataclass(frozen=True)
class _Page:
    records: list[bytes]
    link: str | None
    header: bytes | None = None
    """The first line, if the page is not JSON."""
    members: dict[str, Any] = field(default_factory=dict)
    """What JSON has beside the records."""


def is_ogc(url: httpx.URL) -> bool:
    """Whether the address is a query of an OGC API, such as USGS's."""
    return bool(re.search(r"/collections/[^/]+/items/?$", url.path))


def first_page(url: httpx.URL) -> httpx.URL:
    """As JSON, because the CSV stops at `limit`, by default 10 rows, with no sign of the rest."""
    return url.copy_merge_params({"f": "json", "limit": url.params.get("limit", PER_PAGE)})


def join_pages(
    start: httpx.URL,
    response: httpx.Response,
    path: Path,
    fetch: Callable[[httpx.URL, Path], httpx.Response],
) -> bool:
    """If the file at `path` is the first page of such a reply, put the whole reply in its place."""
    if not _is_features(path) and "next" not in response.links:
        return False
    first = page = _read(path, response)
    if not first.link and not is_ogc(start):
        return False
    pages, size = [first.records], path.stat().st_size
    for number in range(2, MOST_PAGES + 2):
        if not page.link or not page.records:
            break
        if number > MOST_PAGES or size > JSON_BYTES:
            raise CwtkitError(
                f"it runs to over {MOST_PAGES:,} pages or {JSON_BYTES / 1e9:g} GB, the limit. "
                "Raise `limit` in the address, or ask for fewer years."
            )
        response = fetch(_next_address(start, response.url, page.link), path)
        page, size = _read(path, response), size + path.stat().st_size
        if page.header != first.header:
            raise CwtkitError(f"page {number} is not like the first. Try again later.")
        if page.records in pages:
            raise CwtkitError(f"page {number} repeats an earlier one. Try again later.")
        pages.append(page.records)
    records = [record for each in pages for record in each]
    if first.header is None:  # Two like features are one record. Two like lines may be two fish.
        records = list(set(records))
    total = first.members.get("numberMatched")
    if isinstance(total, int) and total > len(records):
        raise CwtkitError(
            f"the service counted {total:,} records but sent {len(records):,}. Try again later."
        )
    _write(path, first, records)
    return True


def _is_features(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    return is_known_json(start) and b'"columnNames"' not in start


def _read(path: Path, response: httpx.Response) -> _Page:
    limits.check_size("a page", path.stat().st_size, JSON_BYTES)
    link = response.links.get("next", {}).get("url")
    if not _is_features(path):
        header, *lines = path.read_bytes().splitlines() or [b""]
        return _Page(list(filter(None, lines)), link, header)
    try:
        reply = json.loads(path.read_bytes())
        records = [json.dumps(feature, sort_keys=True).encode() for feature in reply["features"]]
        return _Page(records, next_link(reply) or link, members=reply)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise CwtkitError("the server sent a damaged page. Try again later.") from None


def _next_address(start: httpx.URL, current: httpx.URL, link: str) -> httpx.URL:
    """The link, with the password or key of the first address, which it may have left out."""
    try:
        url = current.join(link)
    except (httpx.InvalidURL, ValueError):
        raise CwtkitError("the link to its next page is not an address. Try again later.") from None
    if not transfer.same_server(current, url):
        raise CwtkitError(
            "the link to its next page leads to another server, and is not followed. If the "
            "service has moved, correct the address."
        )
    if not transfer.same_server(start, url):
        return url
    keys = {n: key for n, key in start.params.items() if is_secret(n) and n not in url.params}
    url = url.copy_merge_params(keys) if keys else url
    return url.copy_with(userinfo=start.userinfo)


def _write(path: Path, first: _Page, records: list[bytes]) -> None:
    if first.header is not None:
        path.write_bytes(b"\n".join([first.header, *records, b""]))
        return
    # Sorted, so that the same records always make the same file, and one to a line.
    members = {name: part for name, part in first.members.items() if name not in _OF_THE_PAGE}
    rest = json.dumps({"type": "FeatureCollection"} | members, sort_keys=True).encode()
    path.write_bytes(b'{"features": [\n' + b",\n".join(sorted(records)) + b"\n], " + rest[1:])

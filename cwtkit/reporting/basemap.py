"""The coast, rivers and borders within a frame, in pixels. warehouse/maps/ holds them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cwtkit.store.queries import built_in
from cwtkit.toolkit.arrays import Floats, Mask

WIDTH = 440
"""One drawing serves the page and the phone."""
LONGITUDES, LATITUDES = (-172, -108), (31, 69)
"""Where a point has outline all round it."""

_HEIGHTS = (320, 480)
_MARGIN = 62
_KM_PER_DEGREE = 111.2
_STEPS_PER_DEGREE = 200
_BLEED = 12
"""Pixels beyond the frame, to which whatever lies farther out is drawn in."""
_MOST_POINTS = 3_800


@dataclass(frozen=True)
class Frame:
    """A window on Mercator's projection."""

    centre: Floats
    scale: float
    """Pixels to a degree of longitude."""
    height: int

    @classmethod
    def around(cls, degrees: Floats, least_km: float) -> "Frame":
        """`degrees` has a row of longitude and latitude for each point."""
        points = _mercator(degrees)
        low, high = points.min(axis=0), points.max(axis=0)
        least = least_km / _KM_PER_DEGREE / math.cos(math.radians(degrees[:, 1].mean()))
        extent = np.maximum(high - low, least)
        scale = float(min((np.array([WIDTH, _HEIGHTS[1]]) - 2 * _MARGIN) / extent))
        height = max((high - low)[1] * scale + 2 * _MARGIN, _HEIGHTS[0])
        return cls((low + high) / 2, scale, round(height))

    @property
    def size(self) -> Floats:
        return np.array([WIDTH, self.height], dtype=float)

    def pixels(self, degrees: Floats) -> Floats:
        return (_mercator(degrees) - self.centre) * self.scale + self.size / 2

    def holds(self, pixels: Floats, margin: float = 0) -> Mask:
        return np.asarray(((pixels >= margin) & (pixels <= self.size - margin)).all(axis=1))

    @property
    def pixels_per_km(self) -> float:
        """At the middle of the frame."""
        return self.scale * math.cosh(math.radians(self.centre[1])) / _KM_PER_DEGREE

    def lines(self, kind: str) -> Iterator[tuple[str, Floats]]:
        """The name and pixels of each line of a kind that shows in the frame."""
        outline = _outline(kind)
        low, high = (self._placed(corner) for corner in (outline.low, outline.high))
        shows = (high > 0).all(axis=1) & (low < self.size).all(axis=1)
        for line in np.flatnonzero(shows & ((high - low).max(axis=1) > 2)):
            yield outline.names[line], self._placed(outline.lines[line])

    def _placed(self, projected: Floats) -> Floats:
        pixels = (projected - self.centre) * self.scale + self.size / 2
        return np.asarray(pixels.clip(-_BLEED, self.size + _BLEED))

    def path(self, kind: str) -> str:
        """The lines of a kind as an SVG path in half pixels, no finer than shows."""
        lines = [_without_straights(np.rint(2 * line)) for _, line in self.lines(kind)]
        spacing = 3.0
        while sum(map(len, thinned := [_thinned(line, spacing) for line in lines])) > _MOST_POINTS:
            spacing *= 1.25
        steps = (np.diff(line, axis=0, prepend=0).astype(int).ravel().tolist() for line in thinned)
        moves = (f"M{x} {y}l{' '.join(map(str, rest))}" for x, y, *rest in steps if rest)
        return "".join(moves).replace(" -", "-")


@cache
def places() -> pl.DataFrame:
    return pl.read_csv((built_in("warehouse") / "maps" / "places.csv").read_bytes())


@dataclass(frozen=True)
class _Outline:
    """Projected lines, with the corners of the box round each."""

    names: list[str]
    lines: list[Floats]
    low: Floats
    high: Floats


@cache
def _outline(kind: str) -> _Outline:
    table = pl.read_csv((built_in("warehouse") / "maps" / "outline.csv").read_bytes())
    _, names, polylines = table.filter(kind=kind).fill_null("")
    degrees, starts = _decoded(polylines)
    points = _mercator(degrees)
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    return _Outline(names.to_list(), np.split(points, starts[1:]), low, high)


def _decoded(polylines: pl.Series) -> tuple[Floats, NDArray[np.intp]]:
    """The points of all the lines, and where each line starts among them.

    Five bits to a character, low bits first; the sixth says that the number goes on.
    """
    codes = np.frombuffer("".join(polylines).encode(), np.uint8).astype(np.int64) - 63
    starts = np.flatnonzero(np.append(True, codes[:-1] < 32))
    place = np.arange(len(codes)) - starts.repeat(np.diff(starts, append=len(codes)))
    numbers = np.add.reduceat((codes & 31) << (5 * place), starts)
    steps = np.where(numbers & 1, ~(numbers >> 1), numbers >> 1).reshape(-1, 2)
    lengths = polylines.str.len_bytes().to_numpy()
    firsts = np.searchsorted(starts, lengths.cumsum() - lengths) // 2
    # Each line's first step is from the origin, and not from the end of the line before.
    steps[firsts[1:]] -= np.add.reduceat(steps, firsts)[:-1]
    return steps.cumsum(axis=0) / _STEPS_PER_DEGREE, firsts


def _mercator(degrees: Floats) -> Floats:
    """In degrees of longitude, eastward and southward."""
    south = -np.degrees(np.arcsinh(np.tan(np.radians(degrees[:, 1]))))
    return np.column_stack([degrees[:, 0], south])


def _without_straights(line: Floats) -> Floats:
    """Without repeated points, and those within a level or upright run, as along the frame."""
    line = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
    keep = np.ones(len(line), dtype=bool)
    keep[1:-1] = ~((line[1:-1] == line[:-2]) & (line[1:-1] == line[2:])).any(axis=1)
    return np.asarray(line[keep])


def _thinned(line: Floats, spacing: float) -> Floats:
    """A point to each `spacing` of the line's length, and both ends of any longer stretch."""
    lengths = np.hypot(*np.diff(line, axis=0).T)
    keep = np.append(True, np.diff(lengths.cumsum() // spacing, prepend=0) > 0)
    keep[:-1] |= lengths > 2 * spacing
    keep[-1] = True
    return line.compress(keep, axis=0)

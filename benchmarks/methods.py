"""Each hatchery method on one hatchery's download, against a default vpa on the same."""

import logging
import tempfile
from functools import partial
from pathlib import Path

import cwtkit
from measure import download, require_outside, seconds, show

METHODS: list[tuple[str, str]] = [
    ("double_index", "GEORGE ADAMS HATCHERY"),
    ("unmarked", "GEORGE ADAMS HATCHERY"),
    ("forecast", "SOOS CREEK HATCHERY"),
    ("strategies", "MOK R FISH INS"),
    ("hatchery_share", "MOK R FISH INS"),
]
"""Each estimator, with a hatchery whose records it suits."""


def main(folder: Path) -> None:
    for hatchery in dict.fromkeys(hatchery for _, hatchery in METHODS):
        project = cwtkit.Project.init(folder / hatchery)
        download(project.folder / "data", hatchery, first_brood=2000)
        project.update()
        baseline = seconds(partial(project.fit, "vpa"))
        for estimator in (estimator for estimator, suited in METHODS if suited == hatchery):
            ratio = seconds(partial(project.fit, estimator)) / baseline
            show(f"{estimator} / vpa, {hatchery}", ratio, at_most=1)


if __name__ == "__main__":
    require_outside()
    logging.getLogger("cwtkit").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

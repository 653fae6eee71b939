"""A figure is written the same way whatever order its parts were summed in."""

import math

import pytest

from cwtkit.base.wording import formatter, percent, rounded


@pytest.mark.parametrize("write", [percent, formatter("sar", [], ".2%"), lambda x: rounded(x, 2)])
def test_the_last_bit_does_not_decide_a_tie(write):
    tie = 1_490 / 200_000
    assert write(math.nextafter(tie, 0)) == write(math.nextafter(tie, 1))

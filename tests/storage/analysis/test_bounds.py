from pathlib import Path

import pytest

from storage import parse_code
from storage.analysis.bounds import (
    binary_dimension_bound,
    bounds,
    disjoint_groups_bound,
    distance_bound,
    shortening_bound,
)

PUBLISHED = Path(__file__).parents[1] / "codes" / "published.txt"


@pytest.mark.parametrize(
    ("n", "k", "r", "d"),
    [
        (15, 8, 4, 7),
        (15, 8, 2, 5),
        (15, 10, 4, 4),
        (12, 5, 2, 6),
        (16, 10, 5, 6),
        (20, 10, 3, 8),
        (12, 7, 3, 4),
    ],
)
def test_the_largest_distance(n, k, r, d):
    assert distance_bound(n, k, r) == d


@pytest.mark.parametrize(
    ("shape", "limits"),
    [
        ((12, 4, 3), (7, None, 7)),
        ((15, 4, 2), (8, None, 8)),
        ((15, 6, 2), (6, 7, 6)),
        ((16, 6, 3), (7, 9, 7)),
        ((18, 6, 2), (8, 9, 7)),
        ((20, 6, 3), (10, 12, 10)),
        ((21, 6, 2), (10, 10, 9)),
        ((24, 6, 3), (13, 14, 12)),
        ((24, 8, 3), (11, 14, 11)),
        ((28, 8, 3), (14, 16, 13)),
        ((30, 8, 2), (14, 15, 13)),
        ((32, 8, 3), (17, 19, 16)),
        ((32, 10, 3), (13, 19, 13)),
    ],
)
def test_the_largest_binary_dimension(shape, limits):
    found = shortening_bound(*shape, 2), binary_dimension_bound(*shape)
    assert (*found, disjoint_groups_bound(*shape)) == limits


def test_no_real_code_breaks_a_bound():
    rows = [line.split() for line in PUBLISHED.read_text().splitlines() if line[0] != "#"]
    assert len(rows) > 100
    for spec, _, d, r, *_ in rows:
        for bound in bounds(parse_code(spec), int(d), int(r)):
            assert bound.gap >= 0, (spec, bound)


@pytest.mark.parametrize(
    ("spec", "d", "r", "gaps"),
    [
        ("binary-lrc:n=18,r=2,d=6", 6, 2, {"2.2": 3, "2.3": 1, "2.4": 2, "2.5": 0}),
        ("binary-lrc:n=30,r=2,d=8", 8, 2, {"2.2": 6, "2.3": 2, "2.4": 3, "2.6": 1}),
        ("replica:n=3", 3, 1, {"2.2": 0, "2.3": 0}),  # its one group does not sum to zero
        ("cyclic-lrc:n=15,k=8,r=4", 7, 4, {"2.2": 0, "2.3": 0}),
    ],
)
def test_which_bounds_apply_and_the_gaps(spec, d, r, gaps):
    assert {bound.equation: bound.gap for bound in bounds(parse_code(spec), d, r)} == gaps

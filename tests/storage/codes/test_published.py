"""The constructions give the dissertation's codes, as measured by the product's own analysis."""

import math
from pathlib import Path

import pytest

from storage import parse_code
from storage.analysis.independence import count_independent
from storage.analysis.repair import locality
from storage.analysis.survival import survival, true_distance

LINES = Path(__file__).with_name("published.txt").read_text().splitlines()
ROWS = {line.split()[0]: line.split()[1:] for line in LINES if not line.startswith("#")}


def case(spec):
    is_long = int(spec.partition("n=")[2].partition(",")[0]) > 16
    return pytest.param(spec, marks=[pytest.mark.slow] if is_long else [])


@pytest.mark.parametrize("spec", [case(spec) for spec in ROWS])
def test_true_parameters_and_fatal_patterns(spec):
    k, d, r, *counts = ROWS[spec]
    code = parse_code(spec)
    distance = (code.tolerance + 1, True)
    if not code.tolerance_is_exact:
        distance = true_distance(code, survival(code))
    assert (code.k, distance, locality(code)) == (int(k), (int(d), True), (int(r), True))
    fatal = dict(map(int, count.split(":")) for count in counts)
    largest = min(max(fatal, default=0), code.n - code.k)
    survived = [*count_independent(code.field, code.parity_check, 1, largest), 0, 0]
    assert {t: math.comb(code.n, t) - survived[t] for t in fatal} == fatal


def test_every_dimension_and_distance():
    for spec, (k, d, *_) in ROWS.items():
        code = parse_code(spec)
        assert code.k == int(k), spec
        assert code.tolerance < int(d), spec
        assert code.tolerance_is_exact <= (code.tolerance + 1 == int(d)), spec

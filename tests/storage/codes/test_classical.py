"""The Golay, Hamming and BCH families."""

import pytest

from storage import CodeError, parse_code
from storage.codes.bch import bch_checks
from storage.decoders import TSAGD
from storage.linear.distance import minimum_distance
from tests.support.stripes import Stripe


@pytest.mark.parametrize(
    ("spec", "q", "k", "d"),
    [
        ("golay:n=23", 2, 12, 7),
        ("golay:n=24", 2, 12, 8),
        ("golay:n=11", 3, 6, 5),
        ("hamming:n=3", 2, 1, 3),
        ("hamming:n=7", 2, 4, 3),
        ("hamming:n=255", 2, 247, 3),
        ("bch:n=15,k=7", 2, 7, 5),
        ("bch:n=15,k=5", 2, 5, 7),
        ("bch:n=15,k=1", 2, 1, 15),
        ("bch:n=31,k=11", 2, 11, 11),
        ("bch:n=63,k=10", 2, 10, 27),
    ],
)
def test_parameters_and_repair_by_ts_agd(spec, q, k, d):
    code = parse_code(spec)
    assert (code.q, code.k, code.tolerance, code.tolerance_is_exact) == (q, k, d - 1, True)
    assert minimum_distance(code.field, code.generator, 1, at_least=0, budget=10**6) == (d, True)
    missing = range(code.n - code.tolerance, code.n)
    stripe = Stripe(code, k * code.unit, piece_size=code.unit)
    assert stripe.check_repair(missing, missing).decoder == "ts-agd"


@pytest.mark.parametrize(
    ("n", "k", "first"),
    [(63, 45, [13, 15, 19, 26]), (255, 231, [61, 63, 79, 95]), (1023, 993, [127, 191, 253, 254])],
)
def test_the_published_standard_positions_of_bch_codes(n, k, first):
    checks = bch_checks(n, k)
    assert len(checks.rows) == len(checks.standard_rows) == n - k
    assert list(checks.standard_rows)[:4] == first
    word = checks.generator()[k // 2].tolist()
    erased = [at for at, symbol in enumerate(word) if symbol][:6]
    received = [None if at in erased else symbol for at, symbol in enumerate(word)]
    assert TSAGD(checks).decode(received) == word


def test_without_their_sign_the_published_positions_are_dependent():
    checks = bch_checks(63, 45)
    with pytest.raises(ValueError, match="independent"):
        checks.reduced(-position % 63 for position in checks.standard_rows)


def test_long_codes_are_for_the_library_only():
    with pytest.raises(CodeError, match="at most 256 shards"):
        parse_code("bch:n=1023,k=993")

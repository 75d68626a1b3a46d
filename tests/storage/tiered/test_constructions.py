"""The constructions give the dissertations' codes, as measured by the product's own analysis."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from storage import CodeError, parse_code
from storage.algebra.field import GF2, GF3, ByteField
from storage.algebra.matrix import null_space
from storage.algebra.polynomial import binary_polynomial, powers_of_x
from storage.analysis.tiers import (
    griesmer_length,
    hamming_redundancy,
    length_bounds,
    masnick_wolf_length,
    measure_rows,
    measure_tiers,
    separation_vector,
)
from storage.analysis.weights import weight_distribution
from storage.tiered.catalogue import CONSTRUCTIONS
from storage.tiered.constructions import construction_x, nonbinary_family, parity_check_family
from storage.tiered.generator import basis, most_systematic, tiered_code
from storage.tiered.inherent import best_tiers, shortened_hamming_lengths, threefold_bch_separation


def rows_of(name):
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return [line.split() for line in lines if not line.startswith("#")]


def case(construction, n, pieces, *rest):
    is_long = int(n) > 62 and construction == "cyclic"
    spec = f"uep:construction={construction},n={n},pieces={pieces}"
    return pytest.param(spec, rest, id=spec, marks=[pytest.mark.slow] if is_long else [])


@pytest.mark.parametrize(("spec", "figures"), [case(*row) for row in rows_of("published.txt")])
def test_published_separations(spec, figures):
    code, (strong, weak) = parse_code(spec), map(int, figures[0].split("-"))
    assert spec.endswith(f"n={code.n},pieces={code.tiers[0]}-{code.tiers[1]}")
    assert (separation_vector(code), code.tolerance) == ((strong, weak), weak - 1)
    assert all(bound.gap >= 0 for bound in length_bounds(code.n, measure_tiers(code)))
    for gap in figures[1:]:
        least = hamming_redundancy(code.n, code.tiers[0], (strong - 1) // 2, (weak - 1) // 2)
        assert code.n - code.k - least == int(gap)


@pytest.mark.parametrize("construction", [pytest.param("parity", marks=pytest.mark.slow), "x4"])
def test_the_entries_that_no_table_lists(construction):
    for entry in CONSTRUCTIONS[construction]:
        if entry.n in (14, 127, 255):
            code = tiered_code("test:", entry.build())
            assert (code.n, code.tiers) == (entry.n, entry.pieces)
            assert separation_vector(code) == (5, entry.distance)


@pytest.mark.parametrize("name", ["parity,n=31", "x,n=23", "x4,n=14"])
def test_these_constructions_store_every_piece_unchanged(name):
    assert None not in parse_code(f"uep:construction={name}").data_positions


def test_separations_agree_with_listing_every_word_and_survive_a_change_of_basis():
    chance = np.random.default_rng(1)
    for _ in range(40):
        k, n = chance.integers(3, 8), chance.integers(8, 13)
        rows = GF2.array(chance.integers(2, size=(k, n)))
        if len(basis(rows)) < k:
            continue
        cuts = sorted(chance.choice(range(1, k), 2, replace=False))
        messages = GF2.array(np.arange(2**k)[:, None] >> np.arange(k) & 1)
        weights = GF2.matmul(messages, rows).sum(axis=1)
        listed = [weights[part.any(axis=1)].min() for part in np.split(messages, cuts, axis=1)]
        assert list(separation_vector(tiered_code("test:", np.split(rows, cuts)))) == listed
        changed = separation_vector(tiered_code("test:", most_systematic(np.split(rows, cuts))))
        assert list(np.minimum.accumulate(changed)) == list(np.minimum.accumulate(listed))


def test_weight_distributions():
    golay = weight_distribution(parse_code("golay:n=23").generator)
    assert [count for count in golay if count] == [1, 253, 506, 1288, 1288, 506, 253, 1]
    ternary = weight_distribution(parse_code("golay:n=11").generator, GF3)
    assert ternary == [1, 0, 0, 0, 0, 132, 132, 0, 330, 110, 0, 24]
    assert weight_distribution(GF2.identity(70)) == [math.comb(70, w) for w in range(71)]
    assert weight_distribution(np.tile(GF2.identity(17), 5))[::5] == [
        math.comb(17, w) for w in range(18)
    ]
    with pytest.raises(ValueError, match="too many words"):
        weight_distribution(np.tile(GF2.identity(40), 2))


@pytest.mark.slow
def test_example_8_has_words_lighter_than_reported():
    assert measure_tiers(parse_code("uep:construction=cyclic,pieces=2-22"))[0] == (2, 17, 3024)


def test_bounds_on_the_length():
    lower = [griesmer_length(range(3, 2 * k + 2, 2)) for k in range(2, 16)]
    assert lower == [7, 11, 16, 20, 25, 30, 35, 39, 44, 49, 55, 59, 64, 69]
    upper = [masnick_wolf_length(k) for k in range(2, 16)]
    assert upper == [7, 12, 19, 25, 32, 39, 46, 53, 60, 67, 74, 81, 88, 95]
    assert griesmer_length([3, 5], q=4) == 6


@pytest.mark.parametrize(
    ("modulus", "extra", "errors", "n", "k", "head"),
    [
        (0xB, 1, 2, 71, 66, 5),
        (0xB, 2, 2, 583, 577, 5),
        (0x13, 1, 2, 271, 266, 13),
        (0x13, 1, 3, 271, 264, 11),
        pytest.param(0x13, 2, 2, 4367, 4361, 13, marks=pytest.mark.slow),
        pytest.param(0x13, 2, 3, 4367, 4359, 11, marks=pytest.mark.slow),
        (0x25, 1, 2, 1055, 1050, 29),
        (0x25, 1, 3, 1055, 1048, 27),
        (0x25, 1, 4, 1055, 1046, 25),
        pytest.param(0x43, 1, 3, 4159, 4152, 59, marks=pytest.mark.slow),
        pytest.param(0x43, 1, 4, 4159, 4150, 57, marks=pytest.mark.slow),
        pytest.param(0x43, 1, 5, 4159, 4148, 55, marks=pytest.mark.slow),
    ],
)
def test_the_nonbinary_family_meets_the_hamming_bound(modulus, extra, errors, n, k, head):
    field = ByteField(modulus)
    strong, weak = nonbinary_family(field, errors, extra)
    assert (strong.shape, weak.shape) == ((head, n), (k - head, n))
    assert hamming_redundancy(n, head, errors, 1, field.q) == n - k


def test_the_separation_of_the_shortest_nonbinary_code():
    field = ByteField(0xB)
    tiers = measure_rows(field, np.vstack(nonbinary_family(field, 2, 1)), (5, 61))
    assert [tier.separation for tier in tiers] == [5, 3]
    with pytest.raises(CodeError, match="errors < 4"):
        nonbinary_family(field, 4, 1)


def test_nesting_is_checked():
    hamming, even = parse_code("hamming:n=7").generator, null_space(GF2, GF2.array([[1] * 7]))
    with pytest.raises(CodeError, match="inside the outer"):
        construction_x(GF2.identity(2), even, hamming)
    with pytest.raises(CodeError, match="not 2 and 3"):
        construction_x(GF2.identity(2), GF2.identity(7), hamming)


@pytest.mark.parametrize(
    ("m", "extra", "pieces", "separations"),
    [
        (2, 2, (1, 3, 2), (7, 6, 2)),
        (3, 1, (4, 3), (6, 4)),
        (2, 3, (1, 4, 2), (15, 14, 2)),
        (3, 2, (5, 3), (14, 4)),
        (4, 1, (5, 4), (12, 8)),
        (2, 4, (1, 5, 2), (31, 30, 2)),
        (3, 3, (6, 3), (30, 4)),
        (4, 2, (6, 4), (28, 8)),
        (5, 1, (6, 5), (28, 16)),
    ],
)
def test_the_best_tiers_of_the_dual_codes(m, extra, pieces, separations):
    dual = tiered_code(
        "test:", best_tiers(null_space(GF2, np.vstack(parity_check_family(m, extra))))
    )
    assert (dual.tiers, separation_vector(dual)) == (pieces, separations)


def test_shortened_hamming_lengths():
    for row in itertools.chain(*rows_of("shortened_hamming.txt")):
        polynomial, start, stop = row.split(":")
        assert shortened_hamming_lengths(int(polynomial, 2)) == range(int(start), int(stop)), row
    with pytest.raises(CodeError, match="not a primitive"):
        shortened_hamming_lengths(0b11111)


@pytest.mark.parametrize("polynomial", [0b111011, 0b10111001])
def test_a_shortened_hamming_code_has_that_head(polynomial):
    lengths = shortened_hamming_lengths(polynomial)
    for n in (lengths[0], lengths[-1]):
        checks = powers_of_x(GF2, binary_polynomial(polynomial), n)
        code = tiered_code("test:", best_tiers(null_space(GF2, checks)))
        assert code.k - code.tiers[-1] == lengths.start - polynomial.bit_length()
        assert separation_vector(code)[-1] == 3 < separation_vector(code)[-2]


def test_the_bound_for_threefold_bch_codes():
    primes = [11, 13, 19, 23, 29, 37, 47, 53, 59, 61, 67, 71, 79, 83, 101, 103, 107, 131, 139, 149]
    bounds = [4, 5, 5, 5, 5, 5, 5, 7, 6, 7, 7, 7, 7, 8, 8, 8, 7, 9, 6, 7]
    assert [threefold_bch_separation(p) for p in primes] == bounds
    with pytest.raises(CodeError, match="p = 17"):
        threefold_bch_separation(17)

"""Cauchy and random codes, and what all the extendable families promise."""

import itertools
import math
import random

import numpy as np
import pytest

from storage import CodeError, code_from_record, parse_code
from storage.algebra.field import GF2, GF256
from storage.algebra.matrix import absorb
from storage.analysis.independence import count_independent
from storage.codes.random_rows import RandomRows, screened_numbers
from storage.linear.code import LinearCode
from tests.support.ranks import true_margin
from tests.support.stripes import Stripe

RATELESS = ["random", "micro-random", "stepping-random"]
EXTENDABLE = ["cauchy", "triangular", *RATELESS]
# Rows 6 to 11 for k = 6 and the zero nonce, and what they make of the bytes 0 to 23.
ROWS = "d291be086d83 ec97d5e2ebe2 b7cdc6182d8b a03dd6e2e1b8 2daffae0a6de 4cc437f61618"
BINARY_ROWS = "010011 011010 110011 010010 110000 001000"
SHARDS = "f7ecc1da 5316d99c 696b6d6f c53538c8 7d9da040 0e4980c7"


def bits(rows):
    return " ".join("".join(map(str, row)) for row in rows)


def singular_sets(code):
    return math.comb(code.n, code.k) - count_independent(code.field, code.generator, 1, code.k)[-1]


@pytest.mark.parametrize("family", EXTENDABLE)
@pytest.mark.parametrize("size", [0, 5, 40_000, 100_001])
def test_raising_parity_keeps_every_shard(family, size):
    old, new = (parse_code(f"{family}:n={n},k=6") for n in (8, 10))
    assert new.extends(code_from_record(old.to_record()))
    assert not old.extends(new)
    assert not parse_code(f"{family}:n=10,k=5").extends(old)
    before = Stripe(old, size)
    after = Stripe(new, size, piece_size=before.layout.piece_size)
    assert {at: shard for at, shard in after.shards.items() if at < 8} == before.shards


@pytest.mark.parametrize("family", ["cauchy", "random", "triangular"])
def test_two_more_parities_survive_two_more_losses(family):
    assert [parse_code(f"{family}:n={n},k=6").tolerance for n in (8, 10)] == [2, 4]


def test_no_family_extends_another():
    for new, old in itertools.permutations(EXTENDABLE, 2):
        assert not parse_code(f"{new}:n=10,k=6").extends(parse_code(f"{old}:n=8,k=6"))


@pytest.mark.parametrize("family", EXTENDABLE)
def test_the_record_keeps_whether_reads_race(family):
    code = parse_code(f"{family}:n=8,k=6")
    assert code.rateless == code_from_record(code.to_record()).rateless == (family in RATELESS)


@pytest.mark.parametrize("spec", ["cauchy:n=12,k=6", "random:n=12,k=6", "random:n=16,k=12"])
def test_a_claim_to_be_mds_is_true(spec):
    code = parse_code(spec)
    assert (code.tolerance, singular_sets(code)) == (code.n - code.k, 0)


def test_cauchy_begins_with_a_plain_xor_and_reaches_256_shards():
    code = parse_code("cauchy:n=256,k=6")
    assert code.extends(parse_code("cauchy:n=7,k=6"))
    assert code.generator[:, 6].tolist() == [1] * 6
    shards = code.encode(b"the last six will do")
    assert code.decode([None] * 250 + shards[250:], 20) == b"the last six will do"


def test_rows_follow_from_the_nonce_and_their_number():
    rows = RandomRows(GF256, 6).take(range(6, 12))
    assert rows.tobytes().hex(" ", 6) == ROWS
    assert bits(parse_code("random:n=12,k=6,q=2").generator.T[6:]) == BINARY_ROWS
    unscreened = LinearCode("test:", GF256, np.hstack([GF256.identity(6), rows.T]))
    assert b"".join(unscreened.encode(bytes(range(24)))[6:]).hex(" ", 4) == SHARDS
    prefixes = [LinearCode("test:", GF256, unscreened.generator[:, :n]) for n in (8, 9, 10, 12)]
    assert [singular_sets(code) for code in prefixes] == [1, 2, 2, 4]
    assert prefixes[0].tolerance == 1


def test_seven_in_ten_unscreened_codes_with_three_parities_are_mds():
    draws = (RandomRows(GF256, 6, nonce.to_bytes(16)).take(range(6, 9)) for nonce in range(400))
    codes = [LinearCode("test:", GF256, np.hstack([GF256.identity(6), rows.T])) for rows in draws]
    assert sum(code.tolerance == 3 for code in codes) / 400 == pytest.approx(0.71, abs=0.05)


def test_screening_passes_over_rows_that_would_be_singular():
    rows, numbers = RandomRows(GF256, 6), [6, 9, 10, 11, 13, 18]
    assert list(itertools.islice(screened_numbers(rows), 6)) == numbers
    assert np.array_equal(parse_code("random:n=12,k=6").generator.T[6:], rows.take(numbers))


def test_rows_beyond_screening_still_extend_and_are_not_assumed_mds():
    screened, longer = parse_code("random:n=14,k=6"), parse_code("random:n=16,k=6")
    assert longer.extends(screened)
    assert screened.tolerance == true_margin(screened, ()) == 8
    assert longer.tolerance == true_margin(longer, ()) == 9


@pytest.mark.parametrize("family", RATELESS)
def test_another_nonce_gives_another_code(family):
    plain, zero, other = (f"{family}:n=9,k=6{nonce}" for nonce in ("", ",nonce=00", ",nonce=beef"))
    assert parse_code(zero).extends(parse_code(plain))
    assert not parse_code(other).extends(parse_code(plain))


@pytest.mark.parametrize(
    ("spec", "tolerance"),
    [
        ("random:n=8,k=6,q=2", 0),
        ("random:n=12,k=4,q=2", 2),
        ("micro-random:n=9,k=6", 2),
        ("micro-random:n=9,k=6,alpha=2", 1),
        ("stepping-random:n=12,k=6", 2),
    ],
)
def test_tolerance_comes_from_the_rows(spec, tolerance):
    code = parse_code(spec)
    assert (code.tolerance, true_margin(code, ())) == (tolerance, tolerance)
    assert code.tolerance_is_exact


def test_the_worked_example_needs_its_fourth_row():
    code = LinearCode("test:", GF2, np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 1, 0]]).T)
    assert b"".join(code.encode(bytes([0b110, 0b011, 0b101]))) == bytes([0b101, 0b110, 3, 3])
    assert not code.recoverable({3})
    assert code.recoverable({0})


def test_micro_random_numbers_its_rows_by_piece():
    code = parse_code("micro-random:n=5,k=3,alpha=4")
    assert (code.q, code.pieces_per_shard, code.data_positions[::4]) == (2, 4, (0, 1, 2))
    assert np.array_equal(code.generator.T[12:], RandomRows(GF2, 12).take(range(12, 20)))


@pytest.mark.parametrize(
    "rows", ["111000 111100 011100 011110 001110 001111", "11100 11110 01110 01111 00111"]
)
def test_stepping_rows(rows):
    k = len(rows.split())
    assert bits(parse_code(f"stepping-random:n=12,k={k}").generator.T[:k]) == rows


@pytest.mark.parametrize("k", [1, 2, 3, 6, 7, 16, 33])
def test_all_pieces_but_one_are_the_difference_of_neighbouring_steps(k):
    code = parse_code(f"stepping-random:n={k + 1},k={k}")
    data = random.Random(k).randbytes(k)
    shards = code.encode(data)
    for j in range(1, k):
        piece = (k + 1) // 2 + j // 2 if j % 2 else j // 2 - 1
        assert shards[j][0] ^ shards[j - 1][0] == data[piece]
    assert code.decode([*shards[:k], None], k) == data


def test_differences_alone_yield_four_fifths_of_the_data_when_a_tenth_is_lost():
    steps = parse_code("stepping-random:n=101,k=100").generator.T[:100]
    differences = steps[1:] ^ steps[:-1]
    assert (differences.sum(axis=1) == 1).all()
    arrived = np.random.default_rng(0).random((4000, 100)) >= 0.1
    yielded = ((arrived[:, 1:] & arrived[:, :-1]) @ differences.astype(int)) > 0
    assert yielded.sum(axis=1).mean() == pytest.approx(80.19, abs=0.3)  # three deviations


@pytest.mark.parametrize("trials", [100, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("family", "success"), [("stepping-random", 0.998), ("cauchy", 0)])
def test_ten_senders_that_do_not_coordinate(family, success, trials):
    """Five of the first k shards arrive from each, in its own column order, then ten random ones.

    The first k shards of a Cauchy code are the data itself, so those often arrive twice.
    """
    first = GF2.array(parse_code(f"{family}:n=51,k=50").generator.T[:50])
    chance, rows = np.random.default_rng(0), RandomRows(GF2, 50)

    def received(trial):
        sent = [chance.permutation(chance.choice(first, 5, replace=False), 1) for _ in range(10)]
        return np.vstack([*sent, rows.take(range(10 * trial, 10 * trial + 10))])

    decoded = len(absorb(GF2, np.array([received(trial) for trial in range(trials)]), 50))
    deviation = math.sqrt(trials * success * (1 - success))
    assert decoded == pytest.approx(success * trials, abs=3 * deviation)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("cauchy:n=6,k=6", "k < n"),
        ("triangular:n=6,k=0", "1 <= k"),
        ("random:n=8,k=6,q=3", "2 or 256"),
        ("random:n=8,k=6,nonce=xyz", "hexadecimal"),
        (f"random:n=8,k=6,nonce={'f' * 33}", "32 hexadecimal"),
        ("micro-random:n=8,k=6,alpha=0", "alpha"),
        ("micro-random:n=8,k=2,alpha=129", "alpha=128"),
    ],
)
def test_impossible_names(spec, reason):
    with pytest.raises(CodeError, match=reason):
        parse_code(spec)

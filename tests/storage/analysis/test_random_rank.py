"""The odds of random rows, against Chong's tables as corrected and against real rows."""

import itertools
import math

import numpy as np
import pytest

from storage.algebra.field import GF2
from storage.algebra.matrix import absorb
from storage.analysis.random_rank import elimination_xors, failure_chance, mean_spare_shards
from storage.codes.random_rows import RandomRows

LARGE = 64


def six_digits(expected):
    return pytest.approx(expected, abs=1e-6)


def test_binary_rows_in_the_limit():
    success = [1 - failure_chance(LARGE, spare, 2) for spare in (0, 1, 2, 3, 5, 10)]
    assert success == six_digits([0.288788, 0.577576, 0.770102, 0.880116, 0.969074, 0.999024])
    assert mean_spare_shards(LARGE, 2) == six_digits(1.606695)


@pytest.mark.parametrize(
    ("k", "spare", "q", "success"),
    [(4, 2, 2, 0.782261), (10, 0, 2, 0.289070), (10, 10, 2, 0.999025), (10, 0, 3, 0.560131)],
)
def test_small_dimensions(k, spare, q, success):
    assert 1 - failure_chance(k, spare, q) == six_digits(success)


def test_against_every_four_by_three_matrix():
    matrices = GF2.array(list(itertools.product((0, 1), repeat=12))).reshape(-1, 4, 3)
    assert len(absorb(GF2, matrices, 3)) == 2520
    assert 1 - failure_chance(3, 1, 2) == pytest.approx(2520 / 4096)


def test_the_rows_that_codes_draw_have_these_odds():
    matrices = RandomRows(GF2, 10).take(range(11 * 2000)).reshape(2000, 11, 10)
    failed = 1 - len(absorb(GF2, matrices, 10)) / 2000
    assert failed == pytest.approx(failure_chance(10, 1, 2), abs=0.035)  # three deviations


@pytest.mark.parametrize(
    ("alpha", "success", "mean"),
    [
        (1, 0.577576, 1.60670),
        (2, 0.770102, 1.02307),
        (4, 0.938791, 0.77658),
        (10, 0.999024, 0.71219),
    ],
)
def test_splitting_shards(alpha, success, mean):
    assert 1 - failure_chance(LARGE, 1, 2, alpha=alpha) == six_digits(success)
    assert mean_spare_shards(LARGE, 2, alpha=alpha) == pytest.approx(mean, abs=1e-5)


@pytest.mark.parametrize(
    ("alpha", "digits"),
    [(1, [-2.407, -4.815, -7.223, -9.631]), (10, [-2.407, -26.489, -50.571, -74.654])],
)
def test_tiny_chances_over_bytes(alpha, digits):
    chances = [failure_chance(LARGE, spare, 256, alpha=alpha) for spare in range(4)]
    assert np.log10(chances) == pytest.approx(digits, abs=1e-3)


def test_systematic_micro_rows():
    chance = failure_chance(200, 0, 256, alpha=10, loss=0.001)
    assert math.log10(chance) == pytest.approx(-3.148, abs=1e-3)


@pytest.mark.parametrize(
    ("k", "loss", "reported", "success", "mean"),
    [
        (10, 0.01, (0.931995, 0.153629), 0.951652, 0.097056),
        (10, 0.1, (0.536772, 1.046475), 0.637783, 0.750224),
        (50, 0.1, (0.292454, 1.598415), 0.316825, 1.520667),
    ],
)
def test_systematic_codes_beat_the_reported_model(k, loss, reported, success, mean):
    any_lost = 1 - (1 - loss) ** k
    model = 1 - any_lost * failure_chance(LARGE, 0, 2), any_lost * mean_spare_shards(LARGE, 2)
    assert model == six_digits(reported)
    assert 1 - failure_chance(k, 0, 2, loss=loss) == six_digits(success)
    assert mean_spare_shards(k, 2, loss=loss) == six_digits(mean)


def test_splitting_shards_costs_more_elimination():
    assert [elimination_xors(10, 120, alpha=alpha) for alpha in (1, 10)] == [23170, 724612]


def test_nonsense_is_refused():
    with pytest.raises(ValueError, match="loss <= 1"):
        mean_spare_shards(10, 2, loss=2)

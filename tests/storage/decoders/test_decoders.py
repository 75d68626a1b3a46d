"""Properties that tie the decoders together, on seeded patterns."""

import itertools
import random

import numpy as np
import pytest

from storage.algebra.field import GF2, GF256
from storage.algebra.matrix import rank
from storage.codes.bch import bch_checks
from storage.codes.cyclic_mds import checks_with_zeros
from storage.codes.golay import extended_golay_checks, golay_checks
from storage.decoders import (
    AGD,
    IED,
    TSAGD,
    MaximumLikelihood,
    ParityCheck,
    SubmatrixInversion,
    count_failures,
    modified,
)
from storage.decoders.standard import autocorrelation

UNREDUCED = ParityCheck(GF256, checks_with_zeros(15, range(7)), period=15)
MATRICES = {
    "golay-11": golay_checks(11),
    "golay-24": golay_checks(24),
    "golay-24-dependent-rows": extended_golay_checks("C"),
    "bch-63": bch_checks(63, 45),
    "mds-unreduced": UNREDUCED,
    "mds": modified(UNREDUCED),
    "twin-columns": ParityCheck(GF2, np.tile(np.eye(3, dtype=int), 3), period=9),
    "not-cyclic": ParityCheck(GF2, [[1, 1, 0, 1, 0], [0, 1, 1, 0, 0], [1, 0, 1, 1, 0]]),
}


@pytest.mark.parametrize("name", MATRICES)
def test_each_decoder_recovers_what_the_weaker_do_and_every_symbol_is_right(name):
    checks, chance = MATRICES[name], random.Random(name)
    field, generator = checks.field, checks.generator()
    for _ in range(40):
        erased = chance.sample(range(checks.n), chance.randint(0, checks.n - len(generator) + 1))
        left = {}
        for decoder in (IED, AGD, TSAGD, SubmatrixInversion, MaximumLikelihood):
            schedule = decoder(checks).schedule(erased)
            left[decoder] = set(schedule.unresolved)
            found = schedule.combinations()
            assert set(found) == set(erased) - left[decoder]
            for position, coefficients in found.items():
                assert not coefficients[erased].any()
                combined = field.matmul(generator, coefficients[:, None])
                assert combined[:, 0].tolist() == generator[:, position].tolist()
        assert left[IED] >= left[AGD] == left[TSAGD] >= left[MaximumLikelihood]
        assert left[SubmatrixInversion] == left[MaximumLikelihood]
        independent = rank(field, checks.rows[:, erased]) == len(erased)
        assert independent == (not left[MaximumLikelihood])


@pytest.mark.parametrize("decoder", [IED, AGD, MaximumLikelihood])
def test_counting_by_inference_agrees_with_decoding_every_pattern(decoder):
    decode, erasures = decoder(bch_checks(7, 4)), [5, 0, 2, 3, 7, 6]
    assert count_failures(decode, erasures) == [
        sum(not decode.schedule(e).succeeded for e in itertools.combinations(range(7), count))
        for count in erasures
    ]


def test_the_two_stages_save_work():
    checks, chance = golay_checks(23), random.Random(1)
    patterns = [chance.sample(range(23), 7) for _ in range(200)]

    def total(decoder, counter):
        return sum(getattr(decoder(checks).schedule(erased), counter) for erased in patterns)

    assert total(TSAGD, "iterations") < 0.7 * total(AGD, "iterations")
    assert total(SubmatrixInversion, "iterations") < 0.5 * total(MaximumLikelihood, "iterations")


@pytest.mark.parametrize(
    ("checks", "overlap"),
    [
        (golay_checks(23).reduced(range(11)), 5),
        (golay_checks(11).reduced(range(5)), 2),
        (UNREDUCED, 3),
        (ParityCheck(GF256, checks_with_zeros(85, range(21)), period=85), 5),
        (bch_checks(31, 16), 7),
    ],
)
def test_a_difference_set_is_found_where_there_is_one(checks, overlap):
    standard = list(modified(checks).standard_rows)
    assert set(autocorrelation(standard, checks.n).tolist()) == {overlap}


def test_the_search_finds_even_overlaps_where_no_cosets_fit():
    checks = ParityCheck(GF256, checks_with_zeros(51, range(5)), period=51)
    assert autocorrelation(list(modified(checks).standard_rows), 51).max() == 1


def test_the_fixed_position_of_an_extended_code_is_standard():
    standard = list(modified(extended_golay_checks("C")).standard_rows)
    assert (len(standard), standard[-1]) == (12, 23)


def test_only_cyclic_codes_have_a_modified_matrix():
    with pytest.raises(ValueError, match="period"):
        modified(MATRICES["not-cyclic"])

"""Tables 3.1 to 3.3 of Kim 2019, with the departures in docs/decoders.md: failing patterns."""

import pytest

from storage.algebra.field import GF256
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
)

DIFFERENCE_SET = (0, 1, 2, 4, 5, 8, 10)
MDS, LRC_D5, LRC_D7 = range(7), (0, 1, 2, 3, 6, 9, 12), (0, 1, 2, 3, 4, 5, 10)


def length_15(zeros, standard=DIFFERENCE_SET):
    return ParityCheck(GF256, checks_with_zeros(15, zeros), period=15).reduced(standard)


def masks(checks):
    return " ".join("".join("01"[bool(entry)] for entry in row) for row in checks.rows)


@pytest.mark.parametrize("decoder", [AGD, TSAGD])
@pytest.mark.parametrize(
    ("zeros", "standard", "expected"),
    [
        (MDS, range(7), [90, 1128, 3520, 5820]),
        (MDS, DIFFERENCE_SET, [0, 168, 2380, 5580]),
        (LRC_D5, DIFFERENCE_SET, [0, 60, 820, 3600]),
        (LRC_D7, DIFFERENCE_SET, [0, 3, 120, 2265]),
    ],
)
def test_table_3_3(decoder, zeros, standard, expected):
    assert count_failures(decoder(length_15(zeros, standard)), range(4, 8)) == expected


@pytest.mark.parametrize("decoder", [MaximumLikelihood, SubmatrixInversion])
@pytest.mark.parametrize(
    ("zeros", "expected"), [(LRC_D5, [0, 60, 820, 3600]), (LRC_D7, [0, 0, 0, 540])]
)
def test_table_3_3_at_best(decoder, zeros, expected):
    assert count_failures(decoder(length_15(zeros)), range(4, 8)) == expected


def test_the_masks_of_the_cyclic_lrcs():
    assert masks(length_15(LRC_D7)) == (
        "100100100100100 010100110001111 001000110101111 000110010101111 "
        "000101110101111 000100111101011 000100110111111"
    )
    assert masks(length_15(LRC_D5)) == (
        "100100110101111 010000100001000 001000010000100 000010000100001 "
        "000101110101111 000100001000010 000100110111111"
    )


def test_the_sizes_of_inversion_that_seven_erasures_need():
    decoders = [SubmatrixInversion(length_15(MDS), limit=limit) for limit in range(4)]
    recovered = [6435 - count_failures(decoder, [7])[0] for decoder in decoders]
    assert recovered == [15, 15 + 840, 15 + 840 + 5460, 6435]


def test_the_modified_golay_matrices():
    assert masks(golay_checks(23)) == (
        "10001000000001100011101 01001010010000101010001 00100000001001101010011 "
        "00010010011001100001001 00001110001000100000111 00001011000001001001011 "
        "00001000111000000011011 00000010010101000010111 00000010001010001011101 "
        "00001000011001011000101 00000000010000101101111"
    )
    extended = masks(golay_checks(23)).replace(" ", "0 ") + "0 000010100110011010111101"
    assert masks(golay_checks(24)) == extended
    ternary = " ".join("".join(map(str, row)) for row in golay_checks(11).rows)
    assert ternary == "12000110022 00100212012 01010122002 01001201022 02000021112"


@pytest.mark.parametrize("checks", [golay_checks(11), golay_checks(11).reduced(range(5))])
def test_the_ternary_golay_code(checks):
    assert count_failures(IED(checks), [4, 5, 6]) == [145, 346, 462]
    for decoder in (AGD, TSAGD, MaximumLikelihood):
        assert count_failures(decoder(checks), [4, 5, 6]) == [0, 66, 462]


@pytest.mark.parametrize(("n", "k"), [(7, 4), (15, 11)])
def test_agd_misses_nothing_on_hamming_codes(n, k):
    checks, erasures = bch_checks(n, k), range(2, n - k + 1)
    assert count_failures(AGD(checks), erasures) == count_failures(
        MaximumLikelihood(checks), erasures
    )


def test_the_first_column_of_table_3_1():
    assert count_failures(TSAGD(golay_checks(23)), [7]) == [253]


GOLAY_23_BEST = [253, 4554, 37950, 194810, 656558]
GOLAY_24_BEST = [759, 12144, 91080, 425040, 1313116]


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("decoder", [AGD, TSAGD])
def test_table_3_1(decoder):
    modified, erasures = golay_checks(23), range(7, 12)
    systematic = modified.reduced(range(11))
    assert count_failures(decoder(systematic), erasures) == [253, 4554, 37973, 197754, 700488]
    assert count_failures(decoder(modified), erasures) == GOLAY_23_BEST


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("decoder", [AGD, TSAGD])
@pytest.mark.parametrize(
    ("checks", "expected"),
    [
        (golay_checks(24).reduced(range(12)), [759, 12144, 92000, 460253, 1515792]),
        (golay_checks(24), [759, 12144, 91080, 426581, 1344005]),
        (extended_golay_checks("A"), [759, 12144, 91080, 425178, 1325536]),
        (extended_golay_checks("B"), [759, 12144, 91080, 425040, 1322178]),
        (extended_golay_checks("C"), GOLAY_24_BEST),
    ],
    ids=["H_sys", "H_m", "H_A", "H_B", "H_C"],
)
def test_table_3_2(decoder, checks, expected):
    assert count_failures(decoder(checks), range(8, 13)) == expected


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_tables_3_1_and_3_2_at_best():
    assert count_failures(MaximumLikelihood(golay_checks(23)), range(7, 12)) == GOLAY_23_BEST
    assert count_failures(MaximumLikelihood(golay_checks(24)), range(8, 13)) == GOLAY_24_BEST

"""Example 3.1 of Kim 2019: an (8,4,5) code over GF(17)."""

import itertools

import pytest

from storage import Unrecoverable
from storage.algebra.polynomial import powers_of_x
from storage.decoders import (
    AGD,
    IED,
    TSAGD,
    MaximumLikelihood,
    ParityCheck,
    SubmatrixInversion,
    count_failures,
    finite_field,
)

GF17 = finite_field(17)
H = ParityCheck(GF17, powers_of_x(GF17, GF17.array([13, 16, 2, 2, 1]), 8), period=8)
CODEWORD = [8, 2, 15, 2, 9, 9, 1, 5]
ERASED = [0, 2, 4, 7]
RECEIVED = [None if at in ERASED else symbol for at, symbol in enumerate(CODEWORD)]


def test_the_matrix():
    assert H.rows[:, 4:].tolist() == [[4, 9, 8, 4], [1, 2, 11, 9], [15, 5, 15, 9], [15, 2, 1, 13]]
    assert list(H.standard_rows) == [0, 1, 2, 3]


def test_peeling_alone_is_stuck():
    assert IED(H).schedule(ERASED).unresolved == (0, 2, 4, 7)
    with pytest.raises(Unrecoverable, match=r"ied cannot recover positions \[0, 2, 4, 7\]"):
        IED(H).decode(RECEIVED)


def test_the_trace_of_ts_agd():
    counts = [sum(mask >> at & 1 for at in ERASED) for mask in H.standard_masks]
    assert counts == [2, 3, 2, 2, 2, 1, 2, 2]
    schedule = TSAGD(H).schedule(ERASED)
    assert [step.shift for step in schedule.steps] == [1] * 4
    assert schedule.steps[0].position == 4
    assert {step.position for step in schedule.steps[1:]} == {0, 2, 7}
    # Eight rotations ranked, then two passes over four rows; AGD wastes a pass at rotation 0.
    assert (schedule.iterations, schedule.operations) == (2, 8 + 2 * 4)
    assert AGD(H).schedule(ERASED).iterations == 3


@pytest.mark.parametrize("decoder", [AGD, TSAGD, SubmatrixInversion, MaximumLikelihood])
def test_the_codeword_comes_back(decoder):
    assert decoder(H).decode(RECEIVED) == CODEWORD


def test_failures_among_the_seventy_patterns():
    decoders = [IED, AGD, TSAGD, MaximumLikelihood]
    assert [count_failures(decoder(H), [4])[0] for decoder in decoders] == [53, 6, 6, 0]
    failing = [e for e in itertools.combinations(range(8), 4) if not AGD(H).schedule(e).succeeded]
    assert failing == [
        (0, 1, 4, 5),
        (0, 2, 4, 6),
        (0, 3, 4, 7),
        (1, 2, 5, 6),
        (1, 3, 5, 7),
        (2, 3, 6, 7),
    ]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: AGD(H).decode([None, *CODEWORD[1:-1], 6]), "no codeword"),
        (lambda: AGD(H).decode(CODEWORD[1:]), "8 symbols, got 7"),
        (lambda: AGD(H).decode([17] * 8), "from 0 to 16"),
        (lambda: AGD(H).schedule([8]), "from 0 to 7"),
        (lambda: AGD(H).schedule([-1]), "from 0 to 7"),
        (lambda: H.reduced([0, 1, 2]), "independent columns"),
        (lambda: H.reduced([0, 1, 2, 8]), "from 0 to 7"),
        (lambda: ParityCheck(GF17, H.rows, period=7), "does not preserve"),
        (lambda: ParityCheck(GF17, [1, 2, 3]), "rows"),
        (lambda: TSAGD(H, ParityCheck(GF17, [[1] * 8], period=8)), "same code"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()

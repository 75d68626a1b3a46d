import itertools
import sys

import numpy as np
import pytest

from storage import CodeError, parse_code
from storage.algebra.field import GF2, ByteField
from storage.algebra.matrix import row_reduce
from storage.analysis.tiers import griesmer_length, measure_rows, separation_vector
from storage.codes import uep
from storage.tiered.design import design
from storage.tiered.integer_program import shortest_generator
from storage.tiered.voting import MajorityDecoder
from tests.support.stripes import Stripe

AMPLE = 200  # seconds: these end as soon as they are solved


def meets(code, losses):
    return all(s > lost for s, lost in zip(separation_vector(code), losses, strict=True))


@pytest.mark.parametrize(
    ("losses", "pieces", "n"),
    [
        ([4, 2], None, 7),
        ([6, 4, 2], None, 11),
        ([8, 6, 4, 2], None, 16),
        ([4, 2], [2, 2], 10),
        ([2], [4], 7),
        ([0], None, 1),
        pytest.param([10, 8, 6, 4, 2], None, 20, marks=pytest.mark.slow),
        pytest.param([4, 2], [3, 3], 13, marks=pytest.mark.slow),
    ],
)
def test_the_published_lengths_are_found(losses, pieces, n):
    code, is_shortest = design(losses, pieces, seconds=AMPLE)
    assert (code.n, is_shortest) == (n, True)
    assert meets(code, losses)
    assert None not in code.data_positions
    assert parse_code(code.spec).to_record() == code.to_record()


def test_shortest_is_proven_also_where_the_bound_cannot_be_met():
    code, is_shortest = design([2], [5], seconds=AMPLE)
    assert (griesmer_length([3] * 5), code.n, is_shortest) == (8, 9, True)


@pytest.mark.parametrize(
    ("pieces", "columns", "separations"),
    [
        (1, [1, 1, 1, 1, 2, 2, 3], (3, 5)),
        (1, [1, 1, 1, 2, 2, 3, 3, 4, 5, 6, 7], (4, 6, 7)),
        (1, [1, *range(1, 16)], (8, 8, 8, 9)),
        (1, [1, *range(1, 20)], (4, 8, 8, 10, 11)),
        (1, [*range(1, 22), *range(32, 36)], (4, 6, 8, 10, 12, 13)),
        (1, [*range(1, 24), *range(32, 36), 64, 65, 104], (3, 5, 8, 9, 12, 14, 15)),
        (
            1,
            [*range(1, 24), *range(32, 36), 64, 65, 66, *range(126, 130), 184],
            (3, 5, 7, 11, 11, 13, 15, 17),
        ),
        (2, [1, 2, 3, 4, 5, 7, 8, 9, 10, 11], (3, 5)),
        (2, [1, 2, 4, 5, 6, 8, 9, 10, 11, 16, 17, 19, 32, 35, 47, 61], (4, 5, 7)),
        (3, [*range(1, 9), 16, 32, 44, 54, 61], (3, 5)),
        (4, [1, 2, 4, 7, 8, 11, 13, 14, 16, 32, 64, 127, 128, 179, 213], (3, 5)),
    ],
)
def test_the_published_designs_meet_the_bound(pieces, columns, separations):
    """Jung lists the weakest tier first."""
    tiers = "-".join([str(pieces)] * len(separations))
    code = parse_code(f"uep:pieces={tiers},columns={'-'.join(map(str, columns))}")
    assert separation_vector(code) == separations
    assert code.n == griesmer_length(list(range(3, 2 * len(separations) + 2, 2)) * pieces)


@pytest.mark.parametrize(
    ("k", "bch", "n"),
    [
        (2, "n=15,k=7", 7),
        (3, "n=15,k=5", 11),
        (4, "n=31,k=11", 16),
        (5, "n=31,k=11", 21),
        (6, "n=31,k=6", 25),
    ],
)
def test_designs_from_the_columns_of_a_shortened_bch_code(k, bch, n):
    columns = row_reduce(GF2, parse_code(f"bch:{bch}").generator)[0][-k:]
    wanted = range(2 * k + 1, 2, -2)
    generator, is_final = shortest_generator(wanted, AMPLE, columns=columns)
    assert (generator.shape, is_final) == ((k, n), True)
    assert set(map(bytes, generator.T)) <= set(map(bytes, columns.T))
    assert all(np.array(measure_rows(GF2, generator, [1] * k))[:, 1] >= wanted)


def test_a_design_over_four_elements_is_shorter():
    field = ByteField(0x7)
    generator, is_final = shortest_generator([5, 3], AMPLE, field=field)
    assert (generator.shape, is_final) == ((2, 6), True)
    head, body = measure_rows(field, generator, (1, 1))
    assert head.separation >= 5
    assert body.separation >= 3
    published = field.array([[2, 2, 2, 3, 2, 0], [0, 0, 1, 1, 2, 3]])
    assert [tier.separation for tier in measure_rows(field, published, (1, 1))] == [5, 4]
    with pytest.raises(CodeError, match="cannot be votable"):
        shortest_generator([5, 3], AMPLE, field=field, votable=True)


@pytest.mark.parametrize(
    ("losses", "pieces", "n"), [([4, 2], [2, 2], 10), ([8, 6, 4, 2], None, 16), ([2], [4], 7)]
)
def test_a_votable_design_has_its_votes(losses, pieces, n):
    code, is_shortest = design(losses, pieces, seconds=AMPLE, votable=True)
    assert (code.n, is_shortest) == (n, True)
    shards = code.encode(bytes(range(code.k)))
    shards[0] = b"\xff"
    decoder = MajorityDecoder(code, [lost + 1 for lost in losses])
    assert decoder.decode(shards, code.k) == bytes(range(code.k))


def test_an_ordinary_design_may_lack_them():
    with pytest.raises(CodeError, match="has no 3 disjoint votes"):
        MajorityDecoder(design([2], [4], seconds=AMPLE).code)


def test_a_designed_name_stores_and_keeps_its_head():
    code = parse_code("uep:losses=4-2,pieces=1-2")
    assert (code.spec, code.n, code.tiers) == ("uep:losses=4-2,pieces=1-2", 8, (1, 2))
    stripe = Stripe(code, 30, piece_size=10)
    for missing in itertools.combinations(range(code.n), 4):
        assert stripe.read(missing, 0, 10) == stripe.data[:10]
        assert stripe.read(missing[:2]) == stripe.data


def test_a_search_that_runs_out_of_time_says_so():
    with pytest.raises(CodeError, match="no code was found within 1e-09 seconds"):
        design([4, 2], [4, 3], seconds=1e-9)


def test_a_name_is_refused_unless_its_code_is_proven_shortest(monkeypatch):
    unproven = design([4, 2])._replace(is_shortest=False)
    monkeypatch.setattr(uep, "design", lambda *_: unproven)
    with pytest.raises(CodeError, match=f"the best was {unproven.code.spec}"):
        parse_code("uep:losses=4-2,pieces=01-01")


def test_without_scipy_only_the_search_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    with pytest.raises(CodeError, match=r"install lrcstore\[design\]"):
        parse_code("uep:losses=5-1")
    assert parse_code("uep:pieces=1-1,columns=2-2-1-3").tolerance == 1


@pytest.mark.parametrize(
    ("losses", "pieces", "seconds", "reason"),
    [
        ([], None, 1, "one number for each tier"),
        ([4, 2], [1], 1, "one number for each tier"),
        ([4, 2], [1, 0], 1, "needs a piece"),
        ([4, 2], [4, 5], 1, "at most 8"),
        ([2, 4], None, 1, "must fall"),
        ([2, -1], None, 1, "not below 0"),
        ([200, 150], None, 1, "at least 277 shards"),
        ([4, 2], None, 0, "time limit"),
    ],
)
def test_impossible_requests(losses, pieces, seconds, reason):
    with pytest.raises(CodeError, match=reason):
        design(losses, pieces, seconds=seconds)

import itertools
import sys

import pytest

from storage import CodeError, parse_code
from storage.analysis.tiers import griesmer_length, separation_vector
from storage.codes import uep
from storage.tiered.design import design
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

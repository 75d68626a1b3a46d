import math
from contextlib import suppress

import numpy as np
import pytest

from storage import CodeError, parse_code
from storage.analysis.independence import count_independent
from storage.analysis.survival import survival
from storage.codes.azure_lrc import FAMILY
from tests.support.stripes import Stripe


def most_survivable(code, g):
    """By losses, the patterns with at most g losses beyond the first of each group."""
    counts = np.array([[math.comb(g, lost) for lost in range(g + 1)]])  # [groups hit, excess]
    for group in code.repair_groups:
        hit = [math.comb(len(group), 1 + excess) for excess in range(g + 1)]
        grown = np.array([np.convolve(row, hit)[: g + 1] for row in counts])
        counts = np.pad(counts, ((0, 1), (0, 0))) + np.pad(grown, ((1, 0), (0, 0)))
    return [int(np.trace(counts[::-1], t + 1 - len(counts))) for t in range(code.n - code.k + 1)]


def check_maximally_recoverable(code, g):
    survived = count_independent(code.field, code.parity_check, 1, code.n - code.k)
    assert survived == most_survivable(code, g), code
    assert survived[g + 1] == math.comb(code.n, g + 1)
    assert [*survived, 0][g + 2] < math.comb(code.n, g + 2)


def test_the_published_code_survives_1568_of_the_four_loss_patterns():
    level = survival(parse_code("azure-lrc:k=12,l=2,g=2"))[4]
    assert (level.patterns - level.fatal, level.patterns, level.exact) == (1568, 1820, True)


@pytest.mark.parametrize(
    ("k", "groups", "g"),
    [(30, 2, 2), (11, 3, 2), (9, 3, 2), (4, 4, 2), (40, 2, 1), (9, 1, 4), (12, 3, 3), (6, 2, 4)],
)
def test_each_way_of_building_is_maximally_recoverable(k, groups, g):
    check_maximally_recoverable(parse_code(f"azure-lrc:k={k},l={groups},g={g}"), g)


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_every_code_of_up_to_20_shards_is_maximally_recoverable():
    shapes = [
        (k, m, g) for k in range(1, 19) for m in range(1, k + 1) for g in range(1, 21 - k - m)
    ]
    built = []
    for k, groups, g in shapes:
        with suppress(CodeError):
            check_maximally_recoverable(FAMILY.construct({"k": k, "l": groups, "g": g}), g)
            built.append((k, groups, g))
    assert {shape for shape in shapes if shape[2] <= 2} <= set(built)


def test_a_data_shard_is_rebuilt_by_xor_of_its_group():
    plan = Stripe(parse_code("azure-lrc:k=12,l=2,g=2"), 1200, piece_size=100).check_repair([7], [7])
    assert (plan.decoder, plan.reads) == ("local", (6, 8, 9, 10, 11, 13))
    assert set(plan.transform.rows[0]) == {1}


@pytest.mark.parametrize(
    ("shape", "reason"),
    [
        ("k=32,l=2,g=2", "no maximally recoverable"),
        ("k=2,l=3,g=2", "l <= k"),
        ("k=6,l=2,g=0", "g >="),
    ],
)
def test_a_weaker_code_is_never_given_instead(shape, reason):
    with pytest.raises(CodeError, match=reason):
        parse_code(f"azure-lrc:{shape}")

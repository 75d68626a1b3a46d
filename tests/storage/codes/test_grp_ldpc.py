import itertools
import json
from fractions import Fraction

import numpy as np
import pytest

from storage import CodeError, code_from_record, parse_code
from storage.algebra.field import GF2
from storage.codes.grp_ldpc import BASES, lift
from storage.decoders.checks import ParityCheck
from storage.decoders.peeling import IED
from tests.support.stripes import Stripe

SMALL = ["base=1,z=2", "base=1,z=3", "base=2,z=3", "base=3,z=2"]


def peeling_rounds(checks, lost):
    """Rounds in which all checks act at once, or None if they get stuck."""
    unknown = np.isin(np.arange(checks.shape[1]), lost)
    for rounds in range(1, len(lost) + 1):
        unknown &= ~checks[checks[:, unknown].sum(axis=1) == 1].any(axis=0)
        if not unknown.any():
            return rounds
    return None


@pytest.mark.parametrize(
    ("base", "rate", "rounds"), [(1, "1/3", [3, 3]), (2, "7/12", [2, 1, 2]), (3, "1/2", [1, 1, 1])]
)
def test_every_lift_peels_any_block(base, rate, rounds):
    blocks, matrix = BASES[base]
    assert 1 - Fraction(*matrix.shape) == Fraction(rate)
    assert [
        peeling_rounds(matrix, b) for b in np.split(np.arange(matrix.shape[1]), blocks)
    ] == rounds
    for seed in range(90):
        z = 3 + seed % 6
        checks = lift(matrix, z, seed)
        assert np.array_equal(checks.reshape(len(matrix), z, -1, z).sum(axis=(1, 3)), z * matrix)
        decoder, racks = IED(ParityCheck(GF2, checks)), np.split(np.arange(checks.shape[1]), blocks)
        assert [peeling_rounds(checks, rack) for rack in racks] == rounds
        assert all(decoder.schedule(rack).succeeded for rack in racks)


def test_a_regular_base_does_not():
    assert not IED(ParityCheck(GF2, lift(np.ones((4, 6), int), 5, 0))).schedule(range(15)).steps


@pytest.mark.parametrize(
    ("name", "shape"),
    list(zip(SMALL, [(12, 5, 3), (18, 7, 5), (36, 21, 2), (24, 12, 3)], strict=True)),
)
def test_lengths_dimensions_and_tolerances(name, shape):
    code = parse_code(f"grp-ldpc:{name}")
    assert (code.n, code.k, code.tolerance) == shape
    assert sum(code.rack_sets, ()) == tuple(range(code.n))
    assert not any(code.recoverable(a + b) for a, b in itertools.combinations(code.rack_sets, 2))


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("pieces", [1, 3, 99])
def test_a_lost_rack_is_rebuilt_by_peeling(name, pieces):
    code = code_from_record(json.loads(json.dumps(parse_code(f"grp-ldpc:{name}").to_record())))
    stripe = Stripe(code, 16 * min(pieces, code.k), piece_size=16)
    for rack in code.rack_sets:
        assert stripe.read(rack) == stripe.data
        if lost := sorted(set(rack).intersection(stripe.shards)):
            assert stripe.check_repair(lost, rack).decoder == "peeling"
            assert stripe.check_repair(lost[-1:], rack).decoder == "peeling"


def test_other_losses_take_the_fewest_reads():
    code = parse_code("grp-ldpc:base=1,z=3")
    stripe = Stripe(code, 16 * code.k, piece_size=16)
    for position in range(code.n):
        plan = stripe.check_repair([position], [position])
        assert plan.decoder != "peeling"
        assert len(plan.reads) <= 3


@pytest.mark.parametrize(
    ("name", "reason"),
    [("base=4,z=3", "1, 2, 3"), ("base=2,z=2", "from 3 to 21"), ("base=1,z=1", "base=1,z=2")],
)
def test_impossible_names(name, reason):
    with pytest.raises(CodeError, match=reason):
        parse_code(f"grp-ldpc:{name}")

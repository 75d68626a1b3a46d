import subprocess
import sys

import pytest

import storage
from storage import CodeError, Unrecoverable, default_code, parse_code
from storage.algebra.field import GF256
from storage.linear.code import LinearCode


@pytest.mark.parametrize("spec", ["binary-lrc:n=12,r=3,d=4", "rs:n=14,k=10", "golay:n=11"])
@pytest.mark.parametrize("data", [b"", b"x", bytes(range(256)) * 41], ids=len)
def test_the_library_needs_no_cluster(spec, data):
    code = storage.parse_code(spec)
    shards = code.encode(data)
    assert [type(shard) for shard in shards] == [bytes] * code.n
    shards[0] = shards[5] = shards[9] = None
    assert code.decode(shards, len(data)) == data


def test_decode_refuses_too_few_shards_and_misshapen_ones():
    code = parse_code("rs:n=3,k=2")
    first, second, parity = code.encode(b"abcdef")
    with pytest.raises(Unrecoverable):
        code.decode([None, None, parity], 6)
    with pytest.raises(ValueError, match="has 3 shards, got 2"):
        code.decode([first, second], 6)
    with pytest.raises(ValueError, match="expected buffers"):
        code.decode([first, second + b"!", None], 6)


def test_overhead_counts_packed_trits():
    assert parse_code("binary-lrc:n=12,r=3").overhead == pytest.approx(12 / 7)
    assert parse_code("ternary-lrc:n=12,r=2").overhead == pytest.approx((5 + 7 * 1024 / 960) / 5)


@pytest.mark.parametrize("nodes", range(1, 20))
def test_the_default_code_fits_and_survives_two_losses_where_it_can(nodes):
    code = default_code(nodes)
    assert code.n <= nodes
    assert code.tolerance >= min(2, nodes - 1)
    assert (code.spec == "binary-lrc:n=12,r=3,d=4") == (nodes >= 12)


def test_no_code_fits_no_nodes():
    with pytest.raises(CodeError, match="at least one node"):
        default_code(0)


def test_extends_means_that_old_shards_stay_valid():
    two, three = parse_code("replica:n=2"), parse_code("replica:n=3")
    over_bytes = LinearCode("test:", GF256, [[1, 1, 7]])
    assert three.extends(two)
    assert over_bytes.extends(two)
    assert over_bytes.encode(b"same")[:2] == two.encode(b"same")
    assert not two.extends(three)
    assert not over_bytes.extends(three)
    assert not parse_code("rs:n=14,k=10").extends(parse_code("rs:n=12,k=10"))


def test_running_a_plan_needs_no_numpy():
    wire = parse_code("rs:n=3,k=2").layout(2, piece_size=1).plan_repair([0], frozenset()).to_wire()
    program = (
        "import sys, storage, storage.errors, storage.plan;"
        f"storage.plan.plan_from_wire({wire!r}).run([b'a', b'b']);"
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_every_exported_name_exists():
    assert [getattr(storage, name).__name__ for name in storage.__all__] == storage.__all__
    assert not hasattr(storage, "nothing")

import itertools
import random
import subprocess
import sys

import pytest

from storage import CodeError, Fetch, Unrecoverable, code_from_record, parse_code
from storage.plan import plan_from_wire
from tests.support.stripes import Stripe

CODE = parse_code("triangular:n=10,k=6")
RECORD = {
    "kind": "shift-xor",
    "version": 1,
    "spec": "triangular:n=8,k=3",
    "k": 3,
    "word": 8,
    "slopes": [0, 1, -1, 2, -2],
}
WIRE = CODE.layout(384, piece_size=64).plan_repair([0, 7], frozenset({1})).to_wire()


def as_words(letters):
    return bytes(letter for letter in letters for _ in range(8))


def test_a_stored_record_pins_the_bytes_of_its_shards():
    parities = ["4d4e4f40", "41074c49034c", "490f4c490b44", "414206020e024b4c", "494a0e0a060a4344"]
    shards = code_from_record(RECORD).encode(as_words(b"ABCDEFGHIJKL"))
    assert shards[3:] == [as_words(bytes.fromhex(parity)) for parity in parities]
    assert parse_code(RECORD["spec"]).to_record() == RECORD


def test_padding_grows_with_the_slope():
    layout = parse_code("triangular:n=15,k=10").layout(10 << 20)
    assert [layout.shard_size(at) - (1 << 20) for at in range(9, 15)] == [0, 0, 72, 72, 144, 144]


@pytest.mark.parametrize(
    "slopes", [[0, 1, -1, 2, -2, 3], [1, 2, 3, 4, 5, 6], [1, -1, 2, -2, 3, -3]]
)
@pytest.mark.parametrize(
    "k", [2, 3, *(pytest.param(k, marks=pytest.mark.slow) for k in range(4, 9))]
)
def test_any_k_shards_decode(k, slopes):
    stripe = Stripe(code_from_record(RECORD | {"k": k, "slopes": slopes}), 40 * k, piece_size=40)
    for missing in itertools.combinations(range(k + 6), 6):
        assert stripe.read(missing) == stripe.data, missing


@pytest.mark.parametrize("seed", range(4))
def test_any_range_and_repair_of_any_stripe(seed):
    chance = random.Random(seed)
    for _ in range(60):
        k, parities, piece_size = (
            chance.randint(1, 7),
            chance.randint(1, 6),
            8 * chance.randint(1, 200),
        )
        code = parse_code(f"triangular:n={k + parities},k={k}")
        stripe = Stripe(code, chance.randint(0, k * piece_size), piece_size=piece_size)
        for _ in range(12):
            missing = chance.sample(stripe.layout.stored, chance.randint(0, parities))
            start = chance.randint(0, len(stripe.data))
            stop = min(len(stripe.data), start + chance.choice([1, 50, 500, 5000]))
            assert stripe.read(missing, start, stop) == stripe.data[start:stop], (code, missing)
            assert stripe.layout.margin(frozenset(missing)) == parities - len(missing)
        stripe.check_repair(missing[:3], missing)


def test_a_short_range_with_one_loss_fetches_little():
    layout = CODE.layout(6 << 20)
    assert layout.plan_read(8000, 8800, frozenset()).fetches == (Fetch(0, 8000, 800),)
    assert {f[1:] for f in layout.plan_read(8000, 8800, frozenset({0})).fetches} == {(8000, 800)}
    sloped = layout.plan_read(8000, 8800, frozenset({0, 6}))
    assert (sloped.decoder, max(f.length for f in sloped.fetches)) == ("shift-xor", 920)


def test_several_lost_pieces_are_solved_from_their_start():
    fetches = CODE.layout(6 << 20).plan_read(8000, 8800, frozenset({0, 1})).fetches
    assert {fetch[1:] for fetch in fetches} == {(0, 8880), (0, 8920)}


@pytest.mark.parametrize(("data", "copy"), [(b"", b""), (b"x", b"x" + bytes(7))])
def test_a_small_stripe_is_plain_copies(data, copy):
    layout = CODE.layout(len(data))
    assert layout.encode(data) == dict.fromkeys((0, 6, 7, 8, 9), copy)
    assert layout.margin(frozenset(range(1, 6))) == 4
    plan = layout.plan_repair([0], frozenset({6}))
    assert (plan.decoder, plan.reads) == (("shift-xor", (7,)) if data else ("empty", ()))


def test_what_is_left_of_a_lost_stripe_can_still_be_read():
    stripe, missing = Stripe(CODE, 600, piece_size=104), frozenset({2, 3, 6, 7, 8})
    assert (stripe.layout.margin(missing), stripe.layout.readable_prefix(missing)) == (-1, 208)
    assert stripe.read(missing, 0, 208) == stripe.data[:208]
    assert stripe.layout.readable_prefix(missing - {8}) == 600
    with pytest.raises(Unrecoverable, match=r"\[2, 3, 6, 7, 8\]"):
        stripe.read(missing, 0, 209)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"word": 1}, "'word'"),
        ({"k": 0}, "'k'"),
        ({"slopes": [0, 1, 1]}, "all different"),
        ({"slopes": []}, "from 1 to"),
        ({"slopes": [[0]]}, "integers"),
        ({"slopes": [10**9]}, "integers"),
    ],
)
def test_a_damaged_record_is_refused(change, message):
    with pytest.raises(CodeError, match=message):
        code_from_record(RECORD | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"piece_size": 63}, "multiples of 8"),
        ({"filled": 7}, "'filled'"),
        ({"filled": 3}, r"no shard at positions \[3, 4, 5\]"),
        ({"writes": [2]}, "both read and written"),
        ({"reads": [2, 3, 4]}, "must name 6"),
        ({"slopes": [0, 0, 1, 2]}, "all different"),
    ],
)
def test_a_damaged_plan_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        plan_from_wire(WIRE | change)


def test_a_plan_refuses_shards_of_the_wrong_length():
    with pytest.raises(ValueError, match="expected buffers"):
        plan_from_wire(WIRE).run([bytes(64)] * 6)


def test_running_a_plan_needs_no_numpy():
    program = (
        "import sys, storage.plan;"
        f"storage.plan.plan_from_wire({WIRE!r}).run([bytes(64)] * 5 + [bytes(104)]);"
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)

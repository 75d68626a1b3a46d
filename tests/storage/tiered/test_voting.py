import itertools
import random
from functools import partial

import numpy as np
import pytest

from storage import CodeError, Unrecoverable, parse_code
from storage.analysis.tiers import separation_vector
from storage.tiered import voting
from storage.tiered.generator import from_columns, tiered_code, to_columns
from storage.tiered.voting import MajorityDecoder

U10 = parse_code("uep:profile=u10")
DATA = random.Random(0).randbytes(51)


def damaged(code, corrupt, lost):
    """Every bit of a corrupt shard is flipped, so that all the wrong votes agree."""
    shards = code.encode(DATA)
    for at in corrupt:
        shards[at] = bytes(byte ^ 0xFF for byte in shards[at])
    return [None if at in lost else shard for at, shard in enumerate(shards)]


def in_tiers(code, tiers):
    return DATA[: sum(code.tiers[:tiers]) * -(-len(DATA) // code.k)]


def test_the_published_votes_and_example():
    decoder = MajorityDecoder(U10)
    assert set(decoder.plan[0]) == {(1,), (6, 8), (0, 2), (7, 9), (4, 5)}
    assert [len(votes) for votes in decoder.plan] == [5, 5, 3, 3]
    sent = U10.encode(bytes([1, 1, 1, 1]))
    assert b"".join(sent) == bytes(map(int, "1101011001"))
    assert decoder.decode([bytes([int(bit)]) for bit in "1101011111"], 4, tiers=1) == b"\1\1"
    assert decoder.decode([bytes([int(bit)]) for bit in "1101011011"], 4) == b"\1\1\1\1"


@pytest.mark.parametrize(("tiers", "separation"), [(1, 5), (2, 3)])
def test_every_worst_mix_of_lost_and_corrupt_shards(tiers, separation):
    decoder = MajorityDecoder(U10)
    for errors in range((separation + 1) // 2):
        for corrupt in itertools.combinations(range(10), errors):
            others = set(range(10)).difference(corrupt)
            for lost in itertools.combinations(others, separation - 1 - 2 * errors):
                shards = damaged(U10, corrupt, lost)
                assert decoder.decode(shards, len(DATA), tiers) == in_tiers(U10, tiers)


def test_the_columns_of_the_array_code_are_its_head_votes():
    code, chance = parse_code("uep:profile=u21"), random.Random(21)
    decoder = MajorityDecoder(code)
    assert decoder.plan[0] == tuple((at, at + 7, at + 14) for at in range(7))
    for _ in range(20):
        hit = chance.sample(range(21), 3)
        assert decoder.decode(damaged(code, hit, ()), len(DATA), 1) == in_tiers(code, 1)
        assert decoder.decode(damaged(code, hit[:1], hit[2:]), len(DATA)) == DATA


def every_design(wanted, n):
    """The columns of each code of length n with these separations, found a column at a time."""
    vectors = np.arange(1, 2 ** len(wanted))
    most_zeros = n - np.array([wanted[-int(message).bit_length()] for message in vectors])
    is_zero = (np.bitwise_count(vectors[:, None] & vectors) % 2 == 0).astype(np.int8)
    counts = np.zeros((1, len(vectors)), np.int8)
    for column in np.eye(len(vectors), dtype=np.int8):
        tried = (counts + copies * column for copies in range(n + 1))
        counts = np.vstack(
            [c[(c.sum(axis=1) <= n) & (c @ is_zero <= most_zeros).all(axis=1)] for c in tried]
        )
    return [vectors.repeat(c).tolist() for c in counts[counts.sum(axis=1) == n]]


def has_votes(rows, piece, count):
    """Without the help of the pieces that were decoded before it."""
    code = tiered_code("test:", [rows[piece], np.vstack(rows[:piece] + rows[piece + 1 :])])
    return voting._Search(to_columns([code.generator]), 1 << (code.k - 1)).disjoint(
        list(range(code.n)), count, ()
    )


@pytest.mark.parametrize(
    ("k", "n", "solutions", "votable"),
    [(2, 7, 3, 3), (3, 11, 7, 7), pytest.param(4, 16, 2063, 1743, marks=pytest.mark.slow)],
)
def test_how_many_shortest_designs_there_are_and_can_be_voted_on(k, n, solutions, votable):
    wanted = range(2 * k + 1, 2, -2)
    designs = [from_columns(columns, [1] * k) for columns in every_design(wanted, n)]
    assert len(designs) == solutions
    for rows in designs:
        assert all(np.greater_equal(separation_vector(tiered_code("test:", rows)), wanted))
    voted = [rows for rows in designs if all(map(partial(has_votes, rows), range(k), wanted))]
    assert len(voted) == votable
    for rows in voted:
        code = tiered_code("test:", rows)
        shards = damaged(code, range(k), ())
        assert MajorityDecoder(code, wanted).decode(shards, len(DATA), 1) == in_tiers(code, 1)


def test_a_tie_or_no_vote_is_refused():
    decoder = MajorityDecoder(parse_code("replica:n=3"))
    assert decoder.decode([b"a", b"b", b"a"], 1) == b"a"
    assert decoder.decode([b"", None, b""], 0) == b""
    for shards in ([b"a", b"b", None], [None] * 3):
        with pytest.raises(Unrecoverable, match="tied"):
            decoder.decode(shards, 1)


def test_a_search_gives_up_when_its_budget_is_spent(monkeypatch):
    monkeypatch.setattr(voting, "_SEARCH_BUDGET", 10)
    with pytest.raises(CodeError, match="too long to search"):
        MajorityDecoder(U10)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: MajorityDecoder(parse_code("hamming:n=7")), "has no 3 disjoint votes"),
        (lambda: MajorityDecoder(parse_code("rs:n=3,k=2")), "not a binary code"),
        (lambda: MajorityDecoder(U10, [5]), "2 numbers of votes"),
        (lambda: MajorityDecoder(U10, [1, 3]), "cannot rise"),
        (lambda: MajorityDecoder(U10).decode([b"x"] * 9, 4), "10 shards, got 9"),
        (lambda: MajorityDecoder(U10).decode([b"xx"] * 10, 4), "expected buffers"),
        (lambda: MajorityDecoder(U10).decode([b"x"] * 10, 4, tiers=3), "from 1 to 2"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()

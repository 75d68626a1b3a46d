"""Any loss gives the exact bytes or a refusal, and a refusal only when the rank demands it."""

import contextlib
import itertools
import json
import random
from functools import cache

import pytest

from storage import CodeError, Unrecoverable, code_from_record, parse_code
from storage.codes.registry import FAMILIES
from storage.linear.code import LinearCode
from tests.support.ranks import mask, shard_ranks
from tests.support.stripes import Stripe

EXAMPLES = [spec for family in FAMILIES for spec in family.example_specs]
LONGEST = 16
MOST_PIECES = 100  # the brute-force ranks of larger matrices take minutes each


def must_survive(code, missing):
    if not isinstance(code, LinearCode):
        assert code.tolerance == code.n - code.k, "a code that is no matrix needs its own oracle"
        return len(missing) <= code.tolerance
    return shard_ranks(code)[mask(set(range(code.n)) - missing)] == code.data_pieces


def full_stripe(code):
    piece_size = 3 * code.unit if code.unit < 64 else code.unit
    return Stripe(code, code.data_pieces * piece_size - 1, piece_size=piece_size)


def check_patterns(code, patterns, repair_every):
    code = code_from_record(json.loads(json.dumps(code.to_record())))
    stripe = full_stripe(code)
    for count, pattern in enumerate(patterns):
        missing = frozenset(pattern)
        repair = count % repair_every == 0
        if must_survive(code, missing):
            assert stripe.read(missing) == stripe.data, (code, pattern)
            if repair:
                assert code.recoverable(missing)
                stripe.check_repair(missing.intersection(stripe.shards), missing)
        else:
            assert len(missing) > code.tolerance, (code, pattern)
            with pytest.raises(Unrecoverable):
                stripe.read(missing)
            if repair:
                assert not code.recoverable(missing)
                with pytest.raises(Unrecoverable):
                    stripe.layout.plan_repair(missing.intersection(stripe.shards), missing)


def all_patterns(code):
    for losses in range(code.n + 1):
        yield from itertools.combinations(range(code.n), losses)


def some_patterns(code, count):
    """Seeded patterns, most of them near the edge of what the code can do."""
    chance = random.Random(code.spec)
    fewest, most = max(0, code.tolerance - 1), min(code.n, code.n - code.k + 1)
    return [chance.sample(range(code.n), chance.randint(fewest, most)) for _ in range(count)]


@cache
def short_codes(family):
    """The family's distinct codes of up to 16 shards, found by varying its examples' numbers."""
    found, tried = {}, set()
    for example in family.examples:
        arguments = family.bind(dict(item.split("=") for item in example.split(",") if item))
        numbers = [key for key, value in arguments.items() if isinstance(value, int)][:3]
        for values in itertools.product(range(1, LONGEST + 1), repeat=len(numbers)):
            candidate = arguments | dict(zip(numbers, values, strict=True))
            if family.spec(candidate) not in tried:
                tried.add(family.spec(candidate))
                with contextlib.suppress(CodeError):
                    code = family.construct(candidate)
                    if code.n <= LONGEST and code.n * code.pieces_per_shard <= MOST_PIECES:
                        found.setdefault(json.dumps(code.to_record() | {"spec": ""}), code)
    return list(found.values())


@pytest.mark.parametrize("spec", EXAMPLES)
def test_each_example_on_some_patterns(spec):
    code = parse_code(spec)
    if code.n <= LONGEST:
        check_patterns(code, some_patterns(code, 30), repair_every=6)
        return
    stripe = full_stripe(code)
    missing = random.Random(spec).sample(stripe.layout.stored, code.tolerance)
    assert stripe.read(missing) == stripe.data
    stripe.check_repair(missing, missing)


def test_the_default_code_on_every_loss_of_four_shards():
    code = parse_code("binary-lrc:n=12,r=3,d=4")
    check_patterns(code, itertools.combinations(range(12), 4), repair_every=32)


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_each_short_code_on_many_patterns(family):
    assert short_codes(family)
    for code in short_codes(family):
        patterns = all_patterns(code) if code.n <= 8 else some_patterns(code, 128)
        check_patterns(code, patterns, repair_every=16)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.timeout(0)
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_each_short_code_on_every_pattern(family, record_property):
    assert short_codes(family)
    for code in short_codes(family):
        check_patterns(code, all_patterns(code), repair_every=max(1, 2**code.n // 256 - 1))
    record_property("codes", len(short_codes(family)))
    record_property("patterns", sum(2**code.n for code in short_codes(family)))

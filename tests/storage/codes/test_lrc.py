import itertools
import random
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from storage import CodeError, code_from_record, parse_code
from storage.algebra.field import GF2
from storage.algebra.matrix import null_space, rank
from storage.analysis.independence import count_independent
from storage.codes import binary_lrc, ternary_lrc
from storage.codes.binary_constructions import CONSTRUCTIONS
from storage.codes.combinators import combine_blocks, combine_halves
from storage.codes.cyclic_mds import CYCLIC_LENGTHS
from storage.codes.groups import Grid
from tests.support.ranks import true_margin
from tests.support.stripes import Stripe


@pytest.mark.parametrize(
    ("asked", "k", "d"),
    [
        ("n=12,r=3,d=4", 7, 4),
        ("n=12,r=3,d=2", 7, 4),
        ("n=12,r=3,d=5", 4, 6),
        ("n=16,r=3,d=4", 7, 6),  # 4.3 has the same k, and d = 4
        ("n=16,r=3,d=8", 5, 8),
        ("n=15,r=3,d=4", 6, 6),
        ("n=20,r=3,d=6", 10, 6),
        ("n=24,r=3,d=4", 12, 4),
        ("n=24,r=3,d=6", 11, 6),
        ("n=28,r=3,d=6", 15, 6),  # 4.3 only promises d = 4, but here beats 4.4
        ("n=31,r=3,d=6", 17, 6),
        ("n=32,r=3,d=6", 18, 6),
        ("n=24,r=2,d=8", 8, 8),
        ("n=30,r=2,d=8", 12, 8),
        ("n=24,r=3,d=12", 5, 12),
        ("n=32,r=3,d=9", 10, 10),
    ],
)
def test_a_name_picks_the_largest_dimension(asked, k, d):
    code = parse_code(f"binary-lrc:{asked}")
    assert (code.k, code.tolerance + 1) == (k, d)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("binary-lrc:n=15,r=3,d=5,construction=4.3", "4.3 does not give distance 5"),
        ("binary-lrc:n=12,r=3,construction=4.9", "the constructions are 4.1, 4.2"),
        ("binary-lrc:n=14,r=2", "multiple of the group size"),
        ("binary-lrc:n=12,r=0", "at least 1"),
        ("binary-lrc:n=12,r=3,d=13", "no construction gives distance 13"),
        ("ternary-lrc:n=3,r=2", "no room for data"),
    ],
)
def test_refusals(spec, reason):
    with pytest.raises(CodeError, match=reason):
        parse_code(spec)


def test_a_shortened_code_keeps_its_groups_and_blocks():
    code = parse_code("binary-lrc:n=11,r=3,d=6")
    assert code.repair_groups == ((0, 3, 6), (1, 4, 7, 9), (2, 5, 8, 10))
    assert code.rack_sets == ((0, 1, 2), (3, 4, 5), (6, 7, 8), (9, 10))


def codes_of(family, lengths, **fixed):
    for n in lengths:
        for r in range(1, n):
            with suppress(CodeError):
                yield family.construct({"n": n, "r": r, **fixed})


def even_syndromes(groups, weight):
    """The syndromes of all binary words of weight 0, 2 or 4 whose groups each sum to zero."""
    pairs = [[a ^ b for a, b in itertools.combinations(group, 2)] for group in groups]
    if weight < 4:
        return [syndrome for group in pairs for syndrome in group] if weight else [0]
    within = [a ^ b ^ c ^ d for group in groups for a, b, c, d in itertools.combinations(group, 4)]
    return within + [a ^ b for x, y in itertools.combinations(pairs, 2) for a in x for b in y]


def has_distance(checks, groups, d):
    """A codeword of weight below d would split into two such words with the same syndrome."""
    columns = [int.from_bytes(column.tobytes()) for column in np.packbits(checks.T, axis=1)]
    groups, half = [[columns[at] for at in group] for group in groups], d // 2 - 1
    lighter = [s for weight in range(0, half + 1, 2) for s in even_syndromes(groups, weight)]
    heavier = even_syndromes(groups, half + 1) if half % 2 else []
    return len(set(lighter)) == len(lighter) and set(lighter).isdisjoint(heavier)


def check_binary_guarantee(name, lengths):
    """Shortening only drops codewords, so it needs no check of its own."""
    construction, covered = CONSTRUCTIONS[name], 0
    for grid in (Grid(n, r) for n in lengths for r in range(1, n) if n % (r + 1) == 0):
        if (checks := construction.checks(grid)) is not None:
            assert rank(GF2, grid.checks(GF2, checks)) == rank(GF2, checks), grid
            assert has_distance(checks, grid.groups, construction.distance), grid
            covered += 1
    assert covered


@pytest.mark.slow
@pytest.mark.parametrize("d", [4, 6, 8, 10])
def test_no_construction_beats_the_one_picked_up_to_48_shards(d):
    def sizes(**fixed):
        codes = codes_of(binary_lrc.FAMILY, range(2, 49), **fixed)
        strong = (code for code in codes if has_distance(code.parity_check, code.repair_groups, d))
        return [(code.spec.split(",")[:2], code.k) for code in strong]

    picked = {tuple(shape): k for shape, k in sizes(d=d)}
    for name in CONSTRUCTIONS:
        for shape, k in sizes(construction=name):
            assert picked[tuple(shape)] >= k, (shape, name)


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_binary_guarantees_hold_at_some_longer_lengths(name):
    check_binary_guarantee(name, [30, 35, 36, 44, 48, 64])


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_binary_guarantees_hold_at_every_length(name):
    check_binary_guarantee(name, range(2, 257))


@pytest.mark.parametrize(
    "lengths", [(36, 42), pytest.param(range(2, 257), marks=pytest.mark.slow)], ids=["some", "all"]
)
def test_ternary_codes_survive_any_four_losses(lengths):
    """That is so when all the words of weight up to 2 have different syndromes."""
    codes = list(codes_of(ternary_lrc.FAMILY, lengths))
    assert codes
    for code in codes:
        multiples = np.stack([code.parity_check.T, 2 * code.parity_check.T % 3], axis=1)
        first, second = np.triu_indices(code.n, 1)
        pairs = (multiples[first, :, None] + multiples[second, None]) % 3
        syndromes = [*multiples.reshape(2 * code.n, -1), *pairs.reshape(4 * len(first), -1)]
        distinct = {bytes(code.n - code.k), *(syndrome.tobytes() for syndrome in syndromes)}
        assert len(distinct) == 1 + len(syndromes), code


@pytest.mark.parametrize("n", [*CYCLIC_LENGTHS, 6, 14, 16, 18])
def test_reed_solomon_is_cyclic_exactly_at_the_divisors_of_255(n):
    code = parse_code(f"rs:n={n},k={n - 2}")
    rotated = np.roll(code.generator, 1, axis=1)
    assert code.field.matmul(code.parity_check, rotated.T).any() == bool(255 % n)
    assert count_independent(code.field, code.parity_check, 1, 2)[2] == n * (n - 1) // 2


@pytest.mark.parametrize(("n", "k", "r"), [(51, 32, 2), (51, 45, 16), (85, 66, 4)])
def test_longer_cyclic_lrcs_repair_locally_and_survive_their_distance(n, k, r):
    code = parse_code(f"cyclic-lrc:n={n},k={k},r={r}")
    assert (code.k, code.tolerance) == (k, n - k - -(-k // r) + 1)
    stripe = Stripe(code, 8 * k, piece_size=8)
    assert len(stripe.check_repair([7], [7]).reads) == r
    assert stripe.read((code.repair_groups[0] + code.repair_groups[1])[: code.tolerance]) == (
        stripe.data
    )


def random_checks(chance, length):
    rows = chance.randint(1, max(1, length // 2))
    return np.array([[chance.getrandbits(1) for _ in range(length)] for _ in range(rows)])


def dimension(checks):
    return len(null_space(GF2, GF2.array(checks)))


@pytest.mark.parametrize("seed", range(30))
def test_combined_codes_keep_the_theorems_promises(seed):
    chance = random.Random(seed)
    r, v = chance.choice([(3, 3), (2, 4), (5, 2), (1, 6)] if seed % 2 else [(3, 3), (5, 2)])
    if seed % 2:
        parts = [random_checks(chance, r * v), random_checks(chance, v)]
        combine = partial(combine_blocks, *parts)
    else:
        parts = [random_checks(chance, (r + 1) * v // 2)] * 2
        combine = partial(combine_halves, parts[0], r)
    least_k = sum(map(dimension, parts)) - v
    try:
        code = combine()
    except CodeError:
        assert least_k <= 0
        return
    assert code.k >= least_k
    assert code.tolerance == true_margin(code, ())
    for part, words in zip(parts, np.hsplit(code.generator, [parts[0].shape[1]]), strict=True):
        assert not (part @ words.T % 2).any()
    stripe = Stripe(code_from_record(code.to_record()), code.k, piece_size=1)
    for position in stripe.layout.stored:
        assert len(stripe.check_repair([position], [position]).reads) <= r


def test_hamming_and_parity_combine_into_example_4_1s_parameters():
    code = combine_blocks(parse_code("hamming:n=15").parity_check, [[1] * 5])
    assert (code.n, code.k, code.tolerance + 1) == (20, 10, 6)


@pytest.mark.parametrize(
    ("combine", "arguments", "reason"),
    [
        (combine_blocks, ([[1] * 7], [[1] * 3]), "multiple of the last"),
        (combine_blocks, ([[2, 1]], [[1]]), "not a binary"),
        (combine_blocks, ([1, 1], [[1]]), "rows of 1 to"),
        (combine_halves, ([[1] * 6], 2), "must be odd"),
        (combine_halves, ([[1] * 5], 3), "multiple of the group size"),
    ],
)
def test_parts_that_do_not_fit_are_refused(combine, arguments, reason):
    with pytest.raises(CodeError, match=reason):
        combine(*arguments)

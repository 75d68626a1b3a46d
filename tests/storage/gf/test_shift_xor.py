import itertools
import random

import pytest

from storage.gf import shift_xor_encode, shift_xor_parity_size, shift_xor_solve
from tests.storage.gf.reference import shifted_parity


def encode(data, slopes):
    sizes = (shift_xor_parity_size(len(data[0]), len(data), slope) for slope in slopes)
    parities = [bytearray(b"?" * size) for size in sizes]
    shift_xor_encode(data, slopes, parities)
    return [bytes(parity) for parity in parities]


def solve(data, missing, parity_of_slope):
    outputs = [bytearray(b"?" * len(data[0])) for _ in missing]
    survivors = [None if j in missing else shard for j, shard in enumerate(data)]
    shift_xor_solve(survivors, list(parity_of_slope), list(parity_of_slope.values()), outputs)
    return outputs


def words(letters):
    return b"".join(bytes([letter]) * 8 for letter in letters)


def test_known_parities(path):
    expected = ["4d4e4f40", "41074c49034c", "490f4c490b44", "414206020e024b4c"]
    parities = encode([words(b"ABCD"), words(b"EFGH"), words(b"IJKL")], [0, 1, -1, 2])
    assert parities == [words(bytes.fromhex(text)) for text in expected]


@pytest.mark.parametrize("k", range(1, 8))
def test_any_k_shards_decode(k):
    rng, slopes = random.Random(k), [0, 1, -1, 2, -2, 3]
    data = [rng.randbytes(8 * 23) for _ in range(k)]
    parities = list(zip(slopes, encode(data, slopes), strict=True))
    for count in range(min(k, len(slopes)) + 1):
        for missing in itertools.combinations(range(k), count):
            for chosen in itertools.combinations(parities, count):
                assert solve(data, missing, dict(chosen)) == [data[j] for j in missing]


@pytest.mark.parametrize("word_count", [0, 1, 2, 7, 8, 9, 100, 1537, 20_001])
def test_random_codes_match_the_definition_and_decode(path, word_count):
    rng = random.Random(word_count)
    for _ in range(6):
        k = rng.randint(1, 14)
        slopes = rng.sample([*range(-6, 7), -300, 300], rng.randint(1, min(k, 6)))
        data = [rng.randbytes(8 * word_count) for _ in range(k)]
        parities = encode(data, slopes)
        assert parities == [shifted_parity(data, slope) for slope in slopes]
        missing = sorted(rng.sample(range(k), len(slopes)))
        solved = solve(data, missing, dict(zip(slopes, parities, strict=True)))
        assert solved == [data[j] for j in missing]


@pytest.mark.parametrize("losses", [5, 16, 17])
def test_decodes_many_losses(losses):
    rng, slopes = random.Random(losses), range(-8, losses - 8)
    data = [rng.randbytes(8 * 2000) for _ in range(20)]
    missing = sorted(rng.sample(range(20), losses))
    solved = solve(data, missing, dict(zip(slopes, encode(data, slopes), strict=True)))
    assert solved == [data[j] for j in missing]


@pytest.mark.parametrize(
    ("data_sizes", "slopes", "parity_sizes", "message"),
    [
        ([], [0], [0], "at least one data shard"),
        ([12, 12], [0], [12], "multiple of 8 bytes, not 12"),
        ([8, 16], [0], [8], "data shard 1 has 16 bytes, but data shard 0 has 8"),
        ([8, 8], [0, 1], [8], "2 slopes were given for 1 parities"),
        ([8, 8], [-2], [16], "the parity of slope -2 has 16 bytes, but needs 24"),
        ([8], [5000], [8], "slope 5000 is outside"),
    ],
)
def test_encode_refuses_wrong_sizes(data_sizes, slopes, parity_sizes, message):
    with pytest.raises(ValueError, match=message):
        shift_xor_encode([*map(bytes, data_sizes)], slopes, [*map(bytearray, parity_sizes)])


@pytest.mark.parametrize(
    ("slopes", "parity_sizes", "output_sizes", "message"),
    [
        ([0], [8], [8, 8], "2 missing shards need as many parities and outputs, not 1 and 2"),
        ([1, 1], [24, 24], [8, 8], r"the slopes \[1, 1\] must all differ"),
        ([0, 1], [8, 16], [8, 8], "the parity of slope 1 has 16 bytes, but needs 24"),
        ([0, 1], [8, 24], [8, 16], "data shard 2 has 16 bytes"),
    ],
)
def test_solve_refuses_what_would_give_wrong_bytes(slopes, parity_sizes, output_sizes, message):
    parities, outputs = [*map(bytes, parity_sizes)], [*map(bytearray, output_sizes)]
    with pytest.raises(ValueError, match=message):
        shift_xor_solve([bytes(8), None, None], slopes, parities, outputs)


def test_refuses_to_solve_into_a_parity():
    parity = bytearray(8)
    with pytest.raises(ValueError, match="overlaps"):
        shift_xor_solve([bytes(8), None], [0], [parity], [parity])

import galois
import numpy as np
import pytest

from storage.algebra import polynomial
from storage.algebra.field import GF2, GF3, ByteField, finite_field
from storage.algebra.matrix import null_space, rank, row_reduce

SIZES = [2, 3, 11, 17, 256, 65537]


def reference(q):
    return galois.GF(q, compile="python-calculate")


@pytest.mark.parametrize("q", SIZES)
def test_arithmetic_agrees_with_galois(q):
    field, theirs, numbers = finite_field(q), reference(q), np.random.default_rng(q)
    a = field.array(np.arange(256) * 251 % q)
    b = field.array(numbers.integers(1, q, size=256))
    x, y = theirs(a.tolist()), theirs(b.tolist())
    assert field.subtract(a, b).tolist() == (x - y).tolist()
    assert field.negative(a).tolist() == (-x).tolist()
    assert field.multiply(a, b).tolist() == (x * y).tolist()
    assert field.divide(a, b).tolist() == (x / y).tolist()
    assert field.outer(a[:5], b[:7]).tolist() == (x[:5, None] * y[:7]).tolist()
    assert field.multiply(a, field.inverse(a)).tolist() == (a != 0).tolist()


@pytest.mark.parametrize("q", SIZES)
def test_elimination_agrees_with_galois(q):
    field, theirs, numbers = finite_field(q), reference(q), np.random.default_rng(q)
    for inner in (1, 3, 6):
        left = field.array(numbers.integers(q, size=(5, inner)))
        right = field.array(numbers.integers(q, size=(inner, 8)))
        matrix = field.matmul(left, right)
        product = (theirs(left.tolist())[:, :, None] * theirs(right.tolist())).sum(axis=1)
        assert matrix.tolist() == product.tolist()
        assert row_reduce(field, matrix)[0].tolist() == product.row_reduce().tolist()
        basis = null_space(field, matrix)
        assert rank(field, basis) == len(basis) == 8 - rank(field, matrix)
        assert not field.matmul(matrix, basis.T).any()


@pytest.mark.parametrize("q", [-3, 0, 1, 4, 9, 255, 2**61 - 1])
def test_unsupported_fields_are_refused(q):
    with pytest.raises(ValueError, match="not supported"):
        finite_field(q)


@pytest.mark.parametrize("modulus", [0x7, 0xB, 0x13, 0x25])
def test_small_binary_fields_agree_with_galois(modulus):
    field = ByteField(modulus)
    theirs = galois.GF(field.q, irreducible_poly=modulus, compile="python-calculate").elements
    ours = field.array(range(field.q))
    assert field.outer(ours, ours).tolist() == (theirs[:, None] * theirs).tolist()
    assert field.multiply(ours, field.inverse(ours)).tolist() == (ours != 0).tolist()


@pytest.mark.parametrize("modulus", [-7, 3, 0b101, 0b110, 0b1001, 0b11111, 0x11B, 0x211])
def test_a_modulus_must_be_primitive_and_short(modulus):
    with pytest.raises(ValueError, match=r"not a primitive|degree from 2 to 8"):
        ByteField(modulus)


@pytest.mark.parametrize("values", [[3], [-1], [0.5], ["1"]])
def test_foreign_elements_are_refused(values):
    with pytest.raises(ValueError, match="from 0 to 2"):
        GF3.array(values)


@pytest.mark.parametrize(("field", "largest"), [(GF2, 10), (GF3, 6)])
def test_primitive_elements_generate_their_fields(field, largest):
    for degree in range(1, largest + 1):
        powers = {tuple(column) for column in polynomial.primitive_powers(field, degree).T.tolist()}
        assert len(powers - {(0,) * degree}) == field.q**degree - 1


@pytest.mark.parametrize(
    ("order", "bits"), [(3, 0x7), (5, 0x1F), (7, 0xB), (9, 0x49), (15, 0x13), (33, 0x4A9)]
)
def test_minimal_polynomials(order, bits):
    found = polynomial.minimal_polynomial(GF2, order)
    assert found.tolist() == polynomial.binary_polynomial(bits).tolist()

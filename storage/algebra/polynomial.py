"""Polynomials over a finite field, as arrays of coefficients with the constant term first."""

import numpy as np

from storage.algebra.field import GF2, Array, Field

__all__ = [
    "binary_polynomial",
    "cyclotomic_cosets",
    "extension_degree",
    "minimal_polynomial",
    "multiply",
    "powers_of_x",
    "primitive_powers",
    "x_power_minus_one",
]

# The least primitive polynomial of each degree from 1, read as a number in base q.
_PRIMITIVE = {
    2: (0x3, 0x7, 0xB, 0x13, 0x25, 0x43, 0x83, 0x11D, 0x211, 0x409),
    3: tuple(int(digits, 3) for digits in ("11", "112", "1021", "10012", "100021", "1000012")),
}


def _from_number(field: Field, number: int) -> Array:
    return field.array([int(digit) for digit in reversed(np.base_repr(number, field.q))])


def binary_polynomial(bits: int) -> Array:
    """The polynomial over GF(2) in which bit j of `bits` is the coefficient of x^j."""
    return _from_number(GF2, bits)


def x_power_minus_one(field: Field, power: int) -> Array:
    return field.subtract(field.array([0] * power + [1]), field.array([1] + [0] * power))


def multiply(field: Field, a: Array, b: Array) -> Array:
    shifts = field.zeros(len(a), len(a) + len(b) - 1)
    for power in range(len(a)):
        shifts[power, power : power + len(b)] = b
    product: Array = field.matmul(a[None], shifts)[0]
    return product


def _divide(field: Field, a: Array, monic: Array) -> tuple[Array, Array]:
    """Return the quotient and the remainder."""
    remainder, quotient = a.copy(), field.zeros(max(0, len(a) - len(monic) + 1))
    for power in reversed(range(len(quotient))):
        window = remainder[power : power + len(monic)]
        quotient[power] = window[-1]
        window[:] = field.subtract(window, field.multiply(monic, quotient[power]))
    return quotient, np.trim_zeros(remainder, "b")


def _gcd(field: Field, monic: Array, other: Array) -> Array:
    while len(other := _divide(field, other, monic)[1]):
        monic, other = field.divide(other, other[-1]), monic
    return monic


def powers_of_x(field: Field, modulus: Array, count: int) -> Array:
    """Return the matrix whose column j < count is x^j modulo a monic polynomial.

    With a cyclic code's generator polynomial, that is a parity-check matrix of the code.
    """
    powers = field.zeros(len(modulus) - 1, count)
    power = field.array([1] + [0] * len(powers))
    for exponent in range(count):
        powers[:, exponent] = field.subtract(power, field.multiply(modulus, power[-1]))[:-1]
        power[0], power[1:] = 0, powers[:, exponent]
    return powers


def extension_degree(q: int, elements: int) -> int:
    """The least m for which GF(q^m) has at least this many nonzero elements."""
    degree = 1
    while q**degree - 1 < elements:
        degree += 1
    return degree


def primitive_powers(field: Field, degree: int) -> Array:
    """Return the matrix whose column j is β^j, for all q^degree - 1 powers of a primitive β."""
    known = _PRIMITIVE.get(field.q, ())
    if not 1 <= degree <= len(known):
        raise ValueError(f"no primitive polynomial of degree {degree} over {field} is known")
    return powers_of_x(field, _from_number(field, known[degree - 1]), field.q**degree - 1)


def cyclotomic_cosets(multiplier: int, n: int) -> list[tuple[int, ...]]:
    """Split 0..n-1 into orbits under a multiplier coprime to n, each led by its least member."""
    cosets: list[tuple[int, ...]] = []
    seen: set[int] = set()
    for leader in range(n):
        coset, member = [], leader
        while member not in seen:
            seen.add(member)
            coset.append(member)
            member = member * multiplier % n
        if coset:
            cosets.append(tuple(coset))
    return cosets


def minimal_polynomial(field: Field, order: int) -> Array:
    """The least irreducible polynomial over a prime field whose roots have exactly this order."""
    if order % field.q == 0:
        raise ValueError(f"no extension of {field} has an element of order {order}")
    cyclotomic = x_power_minus_one(field, order)
    for divisor in range(1, order):
        if order % divisor == 0:
            lower_orders = _gcd(field, cyclotomic, x_power_minus_one(field, divisor))
            cyclotomic = _divide(field, cyclotomic, lower_orders)[0]
    # Berlekamp: a coset's sum of powers is constant modulo each irreducible factor, and
    # together these sums tell all the factors apart.
    factors = [cyclotomic]
    for coset in cyclotomic_cosets(field.q, order)[1:]:
        sums = field.zeros(field.q, order)
        sums[:, list(coset)] = 1
        sums[:, 0] = range(field.q)
        divisors = (_gcd(field, factor, shifted) for factor in factors for shifted in sums)
        factors = [divisor for divisor in divisors if len(divisor) > 1]
    return min(factors, key=lambda factor: factor[::-1].tolist())

"""Elementwise arithmetic on numpy arrays over GF(p) and GF(2^m)."""

import math
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["GF2", "GF3", "GF256", "Array", "ByteField", "Field", "finite_field"]

Array: TypeAlias = NDArray[Any]

_MAX_PRIME = 1 << 24  # keeps the sums of a matrix product inside 64 bits


class Field(ABC):
    """A finite field whose elements are the integers below q. Operands broadcast."""

    q: int
    dtype: type[np.integer[Any]]

    def __repr__(self) -> str:
        return f"GF({self.q})"

    def array(self, values: ArrayLike) -> Array:
        """Copy integers into a new array of this field's elements."""
        given = np.asarray(values)
        if given.size and (
            given.dtype.kind not in "biu" or given.min() < 0 or given.max() >= self.q
        ):
            raise ValueError(f"elements of {self} are integers from 0 to {self.q - 1}")
        return given.astype(self.dtype, order="C")

    def zeros(self, *shape: int) -> Array:
        return np.zeros(shape, self.dtype)

    def identity(self, size: int) -> Array:
        return np.eye(size, dtype=self.dtype)

    def negative(self, a: Array) -> Array:
        return self.subtract(np.zeros_like(a), a)

    def divide(self, a: Array, b: Array) -> Array:
        return self.multiply(a, self.inverse(b))

    def outer(self, column: Array, row: Array) -> Array:
        return self.multiply(column[:, None], row)

    @abstractmethod
    def subtract(self, a: Array, b: Array) -> Array: ...

    @abstractmethod
    def multiply(self, a: Array, b: Array) -> Array: ...

    @abstractmethod
    def inverse(self, a: Array) -> Array:
        """Invert every element. Zero stays zero, so that callers can mask afterwards."""

    @abstractmethod
    def matmul(self, a: Array, b: Array) -> Array:
        """Multiply two matrices."""


class PrimeField(Field):
    def __init__(self, q: int) -> None:
        self.q = q
        self.dtype = np.int8 if q * q <= np.iinfo(np.int8).max else np.int64

    def subtract(self, a: Array, b: Array) -> Array:
        return np.asarray((a - b) % self.q)

    def multiply(self, a: Array, b: Array) -> Array:
        return np.asarray((a * b) % self.q)

    def inverse(self, a: Array) -> Array:
        power = a  # Fermat: a^(q-2), by squaring from the second bit of the exponent down
        for bit in f"{self.q - 2:b}"[1:]:
            power = self.multiply(power, power)
            if bit == "1":
                power = self.multiply(power, a)
        return power

    def matmul(self, a: Array, b: Array) -> Array:
        return (a.astype(np.int64) @ b.astype(np.int64) % self.q).astype(self.dtype)


class BinaryField(PrimeField):
    def subtract(self, a: Array, b: Array) -> Array:
        difference: Array = a ^ b
        return difference

    def multiply(self, a: Array, b: Array) -> Array:
        product: Array = a & b
        return product

    def inverse(self, a: Array) -> Array:
        return a


class ByteField(Field):
    """GF(2^m) for m up to 8, given the bits of a primitive polynomial, so that 2 generates it."""

    dtype = np.uint8

    def __init__(self, modulus: int) -> None:
        if not 4 < modulus < 512:
            raise ValueError("the modulus must have a degree from 2 to 8")
        self.q = 1 << (modulus.bit_length() - 1)
        powers = [1]
        while len(powers) < self.q - 1:
            doubled = powers[-1] << 1
            powers.append(doubled ^ modulus if doubled >= self.q else doubled)
        if modulus % 2 == 0 or len(set(powers)) < len(powers):
            raise ValueError(f"{modulus:b} is not a primitive polynomial")
        self._powers = self.array(powers)
        logs = np.argsort(self._powers)  # of the elements from 1
        self._products = np.pad(self.exp(logs[:, None] + logs), (1, 0))
        self._inverses = np.pad(self.exp(-logs), (1, 0))

    def exp(self, exponents: ArrayLike) -> Array:
        """Raise the generator 2 to each of these integer powers."""
        powers: Array = self._powers[np.asarray(exponents) % (self.q - 1)]
        return powers

    def subtract(self, a: Array, b: Array) -> Array:
        difference: Array = a ^ b
        return difference

    def multiply(self, a: Array, b: Array) -> Array:
        product: Array = self._products[a, b]
        return product

    def outer(self, column: Array, row: Array) -> Array:
        # Two lookups along one axis each are several times faster than one along both.
        return self._products.take(column, axis=0).take(row, axis=1)

    def inverse(self, a: Array) -> Array:
        inverse: Array = self._inverses[a]
        return inverse

    def matmul(self, a: Array, b: Array) -> Array:
        product = self.zeros(len(a), b.shape[1])
        for index, row in enumerate(a):
            used = row.nonzero()[0]
            product[index] = np.bitwise_xor.reduce(self._products[row[used, None], b[used]], axis=0)
        return product


GF2 = BinaryField(2)
GF3 = PrimeField(3)
GF256 = ByteField(0x11D)  # the engine's modulus


@cache
def finite_field(q: int) -> Field:
    """Return GF(q), for q = 256 or a prime below 2^24."""
    for field in (GF2, GF3, GF256):
        if field.q == q:
            return field
    if not 2 < q < _MAX_PRIME or any(q % factor == 0 for factor in range(2, math.isqrt(q) + 1)):
        raise ValueError(f"GF({q}) is not supported: use 256 or a prime below {_MAX_PRIME}")
    return PrimeField(q)

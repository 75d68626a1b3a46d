"""A code given by a generator matrix over GF(2), GF(3) or GF(256)."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from storage.algebra.field import Array, Field, finite_field
from storage.algebra.matrix import null_space, rank
from storage.code import Code, PositionSets
from storage.decoders.checks import ParityCheck
from storage.decoders.decoder import Decoder
from storage.decoders.elimination import SubmatrixInversion
from storage.decoders.peeling import IED
from storage.document import Document
from storage.errors import CodeError
from storage.gf import TERNARY_RAW_UNIT
from storage.limits import MAX_PIECES, MAX_SHARDS
from storage.linear.cycle import Cycle
from storage.linear.distance import Distance, minimum_distance
from storage.linear.layout import LinearLayout
from storage.linear.planner import Planner
from storage.linear.record import read_columns, write_columns
from storage.matrix_plan import ENGINE_FIELDS
from storage.stripe import Layout

__all__ = ["LinearCode", "read_linear_code"]

_RECORD_VERSION = 1
_DISTANCE_BUDGET = 8_000_000


class LinearCode(Code):
    """Stores the pieces m·G for data pieces m; each shard is `pieces_per_shard` columns of G.

    G is kept exactly as given, so it need not be systematic. `distance` is what the construction
    proves: a lower bound, which a bounded search then tries to make exact.
    """

    def __init__(
        self,
        spec: str,
        field: Field,
        generator: ArrayLike,
        *,
        distance: int | Distance = 1,
        pieces_per_shard: int = 1,
        tiers: Iterable[int] = (),
        repair_groups: Iterable[Iterable[int]] = (),
        rack_sets: Iterable[Iterable[int]] = (),
        cycle: Cycle | None = None,
        rateless: bool = False,
        peels_racks: bool = False,
    ) -> None:
        self.spec, self.field, self.q = spec, field, field.q
        self.generator = field.array(generator)
        self.generator.flags.writeable = False
        self.pieces_per_shard = pieces_per_shard
        self.k, self.n = (size // pieces_per_shard for size in self.generator.shape)
        self.unit = TERNARY_RAW_UNIT if self.q == 3 else 1
        self.tiers = tuple(tiers)
        self.repair_groups = _position_sets(repair_groups)
        self.rack_sets = _position_sets(rack_sets)
        self.cycle = cycle
        self.rateless = rateless
        #: Whether a lost rack is repaired by peeling, even where elimination would read less.
        self.peels_racks = peels_racks
        self._proven = distance if isinstance(distance, Distance) else Distance(distance, False)
        self._check_shape()
        #: For each data piece, the first column that holds it unchanged, if any does.
        self.data_columns = _data_columns(self.generator)
        self.piece_in_column = {c: i for i, c in enumerate(self.data_columns) if c is not None}
        #: Over GF(3) these columns are stored as user bytes, and all others as packed trits.
        self.raw_columns = frozenset(self.piece_in_column)
        if len(self.raw_columns) < self.data_pieces > rank(field, self.generator):
            raise CodeError("the rows of the generator matrix are dependent")
        self.planner = lru_cache(None)(lambda filled: Planner(self, filled))

    @property
    def data_positions(self) -> tuple[int | None, ...]:
        """For each data piece, the shard that holds it unchanged, or None."""
        return tuple(c if c is None else c // self.pieces_per_shard for c in self.data_columns)

    @cached_property
    def parity_check(self) -> Array:
        """Independent rows H, over the stored columns, with Hc = 0 for exactly the codewords."""
        columns = sorted(range(self.generator.shape[1]), key=lambda c: c not in self.raw_columns)
        return null_space(self.field, self.generator, columns)

    @property
    def overhead(self) -> float:
        full = self.layout(self.data_pieces * self.unit, piece_size=self.unit)
        return sum(map(full.shard_size, full.stored)) / full.size

    @property
    def tolerance(self) -> int:
        return self._distance.value - 1

    @property
    def tolerance_is_exact(self) -> bool:
        return self._distance.exact

    @cached_property
    def local_decoder(self) -> Decoder | None:
        """Peels the checks that lie within repair groups, the lightest first."""
        rows = []
        for group in self.repair_groups:
            columns = self.columns(group)
            within = null_space(self.field, self.generator[:, columns])
            checks = self.field.zeros(len(within), self.generator.shape[1])
            checks[:, columns] = within
            rows += list(checks)
        return IED(ParityCheck(self.field, sorted(rows, key=np.count_nonzero))) if rows else None

    @cached_property
    def cyclic_decoder(self) -> Decoder | None:
        """TS-AGD on the modified parity-check matrix, if the code has a cyclic structure."""
        if self.cycle is None:
            return None
        checks = self.cycle.modified_checks(self.field, self.n)
        if self.field.matmul(checks.rows[:, : self.n], self.generator.T).any():
            raise CodeError("the generator matrix is not of the cyclic code it claims")
        return SubmatrixInversion(checks)

    def columns(self, positions: Iterable[int]) -> list[int]:
        """The columns of these shards, in ascending order."""
        count = self.pieces_per_shard
        return [at * count + piece for at in sorted(positions) for piece in range(count)]

    def extends(self, older: Code) -> bool:
        # GF(2) is a subfield of GF(256), and its coefficients act on bytes in the same way.
        return (
            isinstance(older, LinearCode)
            and (older.q == 3) == (self.q == 3)
            and older.pieces_per_shard == self.pieces_per_shard
            and np.array_equal(self.generator[:, : older.generator.shape[1]], older.generator)
        )

    def _new_record(self) -> dict[str, Any]:
        record: dict[str, Any] = {
            "kind": "linear",
            "version": _RECORD_VERSION,
            "spec": self.spec,
            "q": self.q,
            "k": self.k,
            "pieces_per_shard": self.pieces_per_shard,
            "columns": write_columns(self.field, self.generator),
            "d": self._distance.value,
            "d_exact": self._distance.exact,
            "tiers": list(self.tiers),
            "groups": [list(group) for group in self.repair_groups],
            "racks": [list(rack) for rack in self.rack_sets],
        }
        if self.rateless:
            record["rateless"] = True
        if self.peels_racks:
            record["peels_racks"] = True
        if self.cycle:
            record["cycle"] = {
                "length": self.cycle.length,
                "polynomial": list(self.cycle.polynomial),
                "standard": list(self.cycle.standard),
            }
        return record

    def _new_layout(self, size: int, piece_size: int) -> Layout:
        return LinearLayout(self, size, piece_size)

    @cached_property
    def _distance(self) -> Distance:
        proven = self._proven
        if proven.exact or proven.value == self.n - self.k + 1:
            return Distance(proven.value, exact=True)
        return minimum_distance(
            self.field,
            self.generator,
            self.pieces_per_shard,
            at_least=proven.value,
            budget=_DISTANCE_BUDGET,
        )

    def _check_shape(self) -> None:
        rows, columns = self.generator.shape
        count = self.pieces_per_shard
        if self.q not in ENGINE_FIELDS:
            raise CodeError(f"stored codes are over GF(q) for q in {ENGINE_FIELDS}")
        if rows % count or columns % count or not 1 <= self.k <= self.n:
            raise CodeError(f"a {rows} by {columns} matrix gives no shards of {count} pieces")
        if self.n > MAX_SHARDS or columns > MAX_PIECES:
            raise CodeError(f"a stripe has at most {MAX_SHARDS} shards and {MAX_PIECES} pieces")
        if count > 1 and (self.q == 3 or self.cycle):
            raise CodeError("ternary and cyclic codes have one piece per shard")
        if not 1 <= self._proven.value <= self.n - self.k + 1:
            raise CodeError(f"no ({self.n},{self.k}) code has distance {self._proven.value}")
        if self.tiers and (min(self.tiers) < 1 or sum(self.tiers) != rows):
            raise CodeError(f"the tiers must share out the {rows} data pieces")
        if any(not 0 <= at < self.n for s in self.repair_groups + self.rack_sets for at in s):
            raise CodeError(f"groups and racks must hold positions below {self.n}")


def _position_sets(sets: Iterable[Iterable[int]]) -> PositionSets:
    return tuple(tuple(sorted({int(position) for position in members})) for members in sets)


def _data_columns(generator: Array) -> tuple[int | None, ...]:
    plain = (generator == 1) & (np.count_nonzero(generator, axis=0) == 1)
    return tuple(int(row.argmax()) if row.any() else None for row in plain)


def read_linear_code(record: Document) -> LinearCode:
    record.require_version(_RECORD_VERSION)
    field = finite_field(record.integer("q", 2, 256))
    count = record.integer("pieces_per_shard", 1, MAX_PIECES)
    columns = record.get("columns", list)
    if not count <= len(columns) <= MAX_PIECES:
        raise ValueError(f"'columns' must have from {count} to {MAX_PIECES} entries")
    n = len(columns) // count
    code = LinearCode(
        record.get("spec", str),
        field,
        read_columns(field, columns, record.integer("k", 1, n) * count),
        distance=Distance(record.get("d", int), record.get("d_exact", bool)),
        pieces_per_shard=count,
        tiers=record.integers("tiers", MAX_PIECES + 1),
        repair_groups=record.integer_lists("groups", n),
        rack_sets=record.integer_lists("racks", n),
        cycle=_read_cycle(Document(record.get("cycle", dict)), n) if "cycle" in record else None,
        rateless="rateless" in record and record.get("rateless", bool),
        peels_racks="peels_racks" in record and record.get("peels_racks", bool),
    )
    code._distance = code._proven  # the search was made when the record was written
    _ = code.cyclic_decoder  # a cycle that contradicts the matrix is refused now, not mid-repair
    return code


def _read_cycle(record: Document, n: int) -> Cycle:
    length = record.integer("length", max(1, n - 1), MAX_SHARDS)
    polynomial = record.integers("polynomial", 256)
    if not 2 <= len(polynomial) <= length or polynomial[-1] != 1:
        raise ValueError(f"'polynomial' must be monic, of a degree from 1 to {length - 1}")
    return Cycle(length, polynomial, record.positions("standard", max(n, length)))

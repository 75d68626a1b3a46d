"""How a generator matrix is written in a code's record. This is a stored format.

Each column is one JSON value: the integer i for a column that is just data piece i, and otherwise
a hexadecimal string, the number whose digit i in base q is the coefficient of data piece i.
"""

from storage.algebra.field import Array, Field

__all__ = ["read_columns", "write_columns"]


def write_columns(field: Field, generator: Array) -> list[int | str]:
    columns: list[int | str] = []
    for column in generator.T.tolist():
        if sum(column) == 1:
            columns.append(column.index(1))
            continue
        number = 0
        for coefficient in reversed(column):
            number = number * field.q + coefficient
        columns.append(f"{number:x}")
    return columns


def read_columns(field: Field, columns: list[object], pieces: int) -> Array:
    generator = field.zeros(pieces, len(columns))
    for index, column in enumerate(columns):
        if type(column) is int and 0 <= column < pieces:
            generator[column, index] = 1
        elif isinstance(column, str) and 0 <= (number := int(column, 16)) < field.q**pieces:
            for piece in range(pieces):
                number, generator[piece, index] = divmod(number, field.q)
        else:
            raise ValueError(f"column {index} is no combination of {pieces} data pieces")
    return generator

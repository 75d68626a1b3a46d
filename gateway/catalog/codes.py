"""Codes as they were when data was written with them."""

import json
from functools import lru_cache

from sqlalchemy import Connection, select
from xxhash import xxh3_64_intdigest

from gateway.catalog import schema
from gateway.catalog.engine import insert_if_new
from storage.code import Code, code_from_record

_insert = insert_if_new(schema.codes)

# Ids are hashes of the content, so one cache is right for every catalog.
_loaded: dict[int, Code] = {}


@lru_cache(maxsize=1024)
def id_of(code: Code) -> int:
    """Of a loaded code, the id of its row: it keeps the record that was stored."""
    return xxh3_64_intdigest(json.dumps(code.to_record(), sort_keys=True).encode()) >> 1


def pin(db: Connection, code: Code) -> None:
    db.execute(_insert(db), {"id": id_of(code), "record": code.to_record()})


def load(db: Connection, code_id: int) -> Code:
    if code_id not in _loaded:
        query = select(schema.codes.c.record).where(schema.codes.c.id == code_id)
        _loaded[code_id] = code_from_record(db.execute(query).scalar_one())
    return _loaded[code_id]


def load_all(db: Connection) -> list[Code]:
    return [load(db, code_id) for code_id in db.scalars(select(schema.codes.c.id)).all()]

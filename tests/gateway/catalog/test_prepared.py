import pytest
from sqlalchemy import bindparam, select

from gateway.catalog import blobs, schema
from gateway.catalog.prepared import Prepared
from tests.gateway.catalog.world import new_id

_table = schema.blobs
AMONG = Prepared(
    select(_table.c.id).where(
        _table.c.state == blobs.WRITING,
        _table.c.id.in_(bindparam("ids", expanding=True)),
        _table.c.reclaim_at >= bindparam("earliest"),
    )
)


@pytest.mark.parametrize("count", [0, 1, 2, 32, 33, 50])
def test_a_list_of_any_length_selects_its_rows(db, count):
    ids = [new_id() for _ in range(60)]
    for number, blob in enumerate(ids):
        blobs.begin(db, blob, number)
    for first in (0, 5):
        asked = set(ids[first : first + count])
        found = AMONG.rows(db, {"earliest": 1}, ids=asked)
        assert {blob for (blob,) in found} == asked - {ids[0]}

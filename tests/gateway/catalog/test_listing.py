import random

import pytest
from sqlalchemy import text

from gateway.catalog import listing
from gateway.errors import InvalidKey, NoSuchBucket
from tests.gateway.catalog.world import BUCKET, CODE, NOW, STRIPE_BYTES

# In UTF-16 the last two sort the other way round.
ALPHABET = ["a", "B", "/", "/", "-", "%", "_", "\0", "é", "\uffff", "\U0010ffff"]


def word(rng, shortest, longest):
    return "".join(rng.choices(ALPHABET, k=rng.randint(shortest, longest)))


def expected(keys, prefix, delimiter, after):
    """Each name, and whether it is a rolled-up prefix."""
    items = set()
    for key in keys:
        if key.startswith(prefix):
            head, found, _ = key[len(prefix) :].partition(delimiter) if delimiter else ("", "", "")
            items.add((prefix + head + found, True) if found else (key, False))
    later = [item for item in items if item[0].encode() > after.encode()]
    return sorted(later, key=lambda item: item[0].encode())


def test_the_server_does_not_sort_text_by_bytes(db):
    assert db.scalar(text("SELECT 'a' < 'B'")) == (db.dialect.name == "postgresql")


def test_pages_match_a_model(world):
    rng = random.Random(3)
    keys = {word(rng, 1, 5) for _ in range(70)} | {f"a/{number}" for number in range(12)}
    for key in sorted(keys):
        world.put(key)
    world.add_bucket("photos2")
    world.put("a", bucket="photos2")

    for _ in range(80):
        prefix, after = rng.choice(["", word(rng, 0, 2)]), rng.choice(["", word(rng, 0, 3)])
        delimiter, limit = rng.choice(["", "/", "/", word(rng, 1, 2)]), rng.choice([3, 20, 1000])
        left = expected(keys, prefix, delimiter, after)
        while after is not None:
            page = listing.page(world.db, BUCKET, prefix, delimiter, after, limit)
            due, left, after = left[:limit], left[limit:], page.next_after
            assert [entry.key for entry in page.objects] == [n for n, rolled in due if not rolled]
            assert page.prefixes == [name for name, rolled in due if rolled]
            assert (after is None) == (not left)


def test_an_entry_describes_its_object(world):
    etag = world.put("key").manifest.etag
    page = listing.page(world.db, BUCKET, "", "", "", 1)
    assert page == listing.Page([("key", STRIPE_BYTES, etag, NOW * 1e6, CODE.spec)])
    assert listing.page(world.db, BUCKET, "", "", "", 0) == listing.Page()


def test_bad_input_is_named(world):
    with pytest.raises(NoSuchBucket):
        listing.page(world.db, "absent", "", "", "", 1)
    with pytest.raises(InvalidKey):
        listing.page(world.db, BUCKET, "\ud800", "", "", 1)

"""The pages that say how safe data is: overview, what-if, repairs and the stripe map."""

from gateway.ui.wording import size
from tests.support.cluster import KIB, seeded_bytes, wait_for

LRC = "binary-lrc:n=12,r=3,d=4"
LRC_STRIPE = 7 * 64 * KIB


def holders(cluster, bucket, key, stripe=0):
    shards = cluster.layout(bucket, key)["stripes"][stripe]["shards"]
    return {shard["position"]: shard["node"] for shard in shards}


def nodes_marked(page, css_class):
    return {link["title"].split()[3].rstrip(":") for link in page.all("a", css_class)}


def offsets(page):
    return [int(row.text.replace(",", "")) for row in page.all("th", scope="row")]


def kill_and_settle(cluster, *names):
    cluster.kill(*names)
    wait_for(lambda: all(cluster.node_states()[name] == "down" for name in names))
    wait_for(lambda: not cluster.status()["surveying"])


def test_the_map_shows_each_shard_on_its_node_in_its_group(cluster, operator, bucket):
    cluster.put(bucket, "k", seeded_bytes(LRC_STRIPE), code=LRC)
    page = operator.object_page(bucket, "k")
    assert "survives any 3 more node losses" in page.text_of("main")
    columns = [column.text for column in page.all("th", scope="col")][1:-1]
    cells = [cell.text for cell in page.all("td")][2:-1]
    drawn = {int(cell[1:]): node for cell, node in zip(cells, columns, strict=True)}
    assert drawn == holders(cluster, bucket, "k")
    for group, letter in enumerate("ABC"):
        assert [link.text[0] for link in page.all("a", f"group-{group}")] == [letter] * 4


def test_the_rebuild_shown_is_the_one_that_repair_makes(cluster, operator, bucket):
    cluster.put(bucket, "k", seeded_bytes(LRC_STRIPE), code=LRC)
    shard = cluster.layout(bucket, "k")["stripes"][0]["shards"][0]
    page = operator.object_page(bucket, "k", stripe=0, shard=shard["position"])
    assert nodes_marked(page, "selected") == {shard["node"]}
    assert page.text_of("decoder") == "local repair"
    assert "reads 3 shards, 192.0 KiB, to write 64.0 KiB" in page.text_of("rebuild")

    cluster.shard_file(shard).unlink()
    cluster.get(bucket, "k")

    def repairs():
        latest = cluster.call("GET", "/v1/repairs").json()["repairs"]
        return [repair for repair in latest if repair["bucket"] == bucket]

    (repair,) = wait_for(repairs)
    assert nodes_marked(page, "source") == set(repair["sources"])
    (row,) = (row for row in operator.open("/ui/repairs").all("tr") if f"{bucket}/k" in row.text)
    assert f"shard 0, {shard['node']} local repair {', '.join(repair['sources'])}" in row.text
    assert f"{size(repair['bytes_read'])} {size(repair['bytes_written'])}" in row.text


def test_pages_follow_nodes_going_down(cluster, operator, bucket):
    cluster.put(bucket, "lrc", seeded_bytes(LRC_STRIPE), code=LRC)
    cluster.put(bucket, "pair", b"x", code="replica:n=2")
    pair, lrc = holders(cluster, bucket, "pair"), holders(cluster, bucket, "lrc")

    kill_and_settle(cluster, pair[0])
    assert operator.object_page(bucket, "pair").text_of("verdict") == "At risk"
    dead = {*pair.values(), lrc[0]}
    kill_and_settle(cluster, *dead - {pair[0]})
    lost = operator.object_page(bucket, "pair", stripe=0, shard=0)
    assert lost.text_of("verdict") == "Lost"
    assert "is missing (its node is down) and cannot be rebuilt" in lost.text_of("rebuild")

    # Position 3 shares a repair group with position 0, so it needs a longer way round.
    page = operator.object_page(bucket, "lrc", stripe=0, shard=3)
    assert nodes_marked(page, "missing") == dead & set(lrc.values())
    assert page.text_of("decoder") != "local repair"
    assert nodes_marked(page, "source") and not nodes_marked(page, "source") & dead

    overview, status = operator.open("/ui/"), cluster.status()
    assert overview.text_of("verdict") == "Data lost"
    assert {node.text.split()[0] for node in overview.all("li", "down")} == dead
    assert overview.text_of("lost") == f"{status['lost_objects']:,}"
    assert overview.text_of("degraded") == f"{status['degraded_objects']:,}"
    assert "Starts in" in overview.text_of("main")
    cluster.call("DELETE", f"/v1/objects/{bucket}/pair")


def test_stripes_come_in_pages_and_damage_is_found_on_any(cluster, operator, bucket):
    # The head makes stripes of unequal size, in two segments.
    options = {"code": "replica:n=2", "head": 1000, "head_code": "replica:n=3"}
    cluster.put(bucket, "k", seeded_bytes(40 * 64 * KIB), **options)
    stripes = cluster.layout(bucket, "k")["stripes"]
    pages = [operator.object_page(bucket, "k")]
    while pages[-1].all(rel="next"):
        pages.append(operator.open(pages[-1].link("Next")))
    everything = [stripe["offset"] for stripe in stripes]
    assert [offsets(page) for page in pages] == [everything[at : at + 16] for at in (0, 16, 32)]
    assert offsets(operator.open(pages[1].link("Previous"))) == everything[:16]
    assert offsets(operator.open(pages[0].link("Last"))) == everything[-16:]
    assert offsets(operator.object_page(bucket, "k", at=10**30, stripe=1)) == everything[-1:]

    held = [{shard["node"] for shard in stripe["shards"]} for stripe in stripes]
    victim = min(set().union(*held[1:]) - held[-1])
    kill_and_settle(cluster, victim)
    page = operator.object_page(bucket, "k", at=everything[-1])
    assert (page.text_of("verdict"), nodes_marked(page, "missing")) == ("At risk", set())
    first_hit = next(at for at in range(1, len(held)) if victim in held[at])
    assert offsets(operator.open(page.link("Go to its weakest stripe")))[0] == everything[first_hit]
    cluster.call("DELETE", f"/v1/objects/{bucket}/k")


def test_an_empty_object_has_a_page(cluster, operator, bucket):
    cluster.put(bucket, "k", b"")
    page = operator.object_page(bucket, "k", before=5, stripe=0, shard=0)
    assert (page.text_of("verdict"), offsets(page)) == ("Healthy", [])


def test_what_if_agrees_with_the_catalog(cluster, operator, bucket):
    cluster.put(bucket, "k", seeded_bytes(LRC_STRIPE), code=LRC)
    nodes = list(holders(cluster, bucket, "k").values())
    assert not operator.open("/ui/what-if").all(id="verdict")
    for ticked in ({"node": nodes[:1]}, {"rack": ["rack-2"]}, {"node": nodes[:6]}):
        page = operator.open("/ui/what-if", **ticked)
        answer = cluster.call("GET", "/v1/cluster/what-if", params=ticked).json()
        boxes = {box["value"] for box in page.all("input", checked=None)}
        assert boxes == set(*ticked.values())
        assert page.text_of("degraded") == f"{answer['degraded_objects']:,}"
        assert page.text_of("lost") == f"{answer['lost_objects']:,}"
        assert page.text_of("reads") == size(answer["repair_bytes_read"])
    assert page.text_of("verdict") == "Data would be lost"

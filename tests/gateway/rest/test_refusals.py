import pytest

from tests.support.cluster import object_path


def test_a_misspelt_parameter_is_refused_and_nothing_is_stored(cluster, bucket):
    reply = cluster.http.put(object_path(bucket, "k"), content=b"x", params={"cod": "replica:n=3"})

    assert reply.status_code == 400
    assert "'cod'; this route takes code, head, head_code" in reply.json()["detail"]
    assert cluster.http.get(object_path(bucket, "k")).status_code == 404


def test_a_what_if_about_nothing_is_not_called_safe(cluster):
    assert cluster.http.get("/v1/cluster/what-if?nodes=node-01").status_code == 400


@pytest.mark.parametrize(
    ("path", "allowed"),
    [("/v1/objects/files/k", "GET, HEAD, PUT, DELETE"), ("/v1/keys", "GET, POST")],
)
def test_a_wrong_method_is_told_all_the_right_ones(cluster, path, allowed):
    reply = cluster.http.patch(path)
    assert (reply.status_code, reply.headers["allow"]) == (405, allowed)

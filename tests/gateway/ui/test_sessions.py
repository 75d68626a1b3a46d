import base64
import time

import pytest

from gateway.core import Gateway
from gateway.runtime import Runtime
from gateway.ui import sessions
from gateway.ui.app import create_ui_app

CHANGES = [
    ("POST", "/ui/logout"),
    ("POST", "/ui/scrub"),
    ("POST", "/ui/buckets"),
    ("POST", "/ui/buckets/{bucket}/remove"),
    ("POST", "/ui/buckets/{bucket}/delete"),
    ("PUT", "/ui/buckets/{bucket}/object"),
]
OTHER_SITES = [
    {"sec-fetch-site": "cross-site"},
    {"sec-fetch-site": "same-site"},
    {"origin": "http://elsewhere.test"},
    {"origin": "http://127.0.0.1:1"},
    {"origin": "null"},
]


def session_cookie(visitor):
    (cookie,) = (cookie for cookie in visitor.cookies.jar if "session" in cookie.name)
    return cookie


def is_signed_in(visitor):
    return visitor.get("/ui/buckets").status_code == 200


@pytest.fixture
async def other_gateway(cluster):
    """Builds further gateways on the cluster's catalog, which have never seen a login."""
    built = []

    def build(now=time.time, **settings):
        built.append(Gateway(cluster.settings.model_copy(update=settings), runtime=Runtime(now)))
        return built[-1]

    yield build
    for gateway in built:
        await gateway.stop()


async def test_every_route_needs_a_session_and_every_change_is_listed(other_gateway, stranger):
    paths = create_ui_app(other_gateway()).openapi()["paths"]
    routes = {(method.upper(), path) for path in paths for method in paths[path]}
    guarded = {route for route in routes if route[1] not in ("/ui", "/ui/login")}
    assert {route for route in guarded if route[0] not in ("GET", "HEAD")} == set(CHANGES)
    for method, path in guarded:
        response = stranger.request(method, path.format(bucket="any") + "?key=k")
        if method == "PUT":
            assert (response.status_code, "sign in again" in response.text) == (403, True)
        else:
            assert response.headers["location"].startswith("/ui/login"), path


def test_wrong_keys_are_refused_and_not_echoed(cluster, stranger):
    for access_key in (cluster.keys.access_key, "nobody", "ü\0<b>", ""):
        response = stranger.try_keys(access_key, "a-wrong-sécret")
        assert response.status_code == 403
        assert "The access key or the secret key is wrong." in response.text
        assert "a-wrong" not in response.text
    assert not is_signed_in(stranger)


@pytest.mark.parametrize(
    ("headers", "secure"),
    [
        ({}, False),
        ({"x-forwarded-proto": "https"}, True),
        ({"origin": "https://store.test", "sec-fetch-site": "same-origin"}, True),
    ],
)
def test_the_cookie_is_guarded_and_holds_no_secret(cluster, stranger, headers, secure):
    keys = cluster.keys
    cookie = stranger.try_keys(keys.access_key, keys.secret_key, headers=headers)
    value, *flags = cookie.headers["set-cookie"].split("; ")
    assert {"HttpOnly", "SameSite=lax", "Path=/ui", "Max-Age=43200"} <= set(flags)
    assert ("Secure" in flags) == secure
    for secret in (keys.secret_key.encode(), cluster.token.encode()):
        for form in (secret, secret.hex().encode(), base64.urlsafe_b64encode(secret)[:-4]):
            assert form.decode() not in value


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [
        ("/ui/buckets/a.b?prefix=x/../%0A", "/ui/buckets/a.b?prefix=x/../%0A"),
        ("//elsewhere.test/ui/", "/ui/"),
        ("https://elsewhere.test/ui/", "/ui/"),
        ("/ui/../bucket/page.html", "/ui/"),
        ("/ui/\\elsewhere.test", "/ui/"),
        ("/ui/buckets?\r\nx: y", "/ui/"),
    ],
)
def test_login_returns_only_to_our_pages(cluster, stranger, wanted, reached):
    keys = cluster.keys
    response = stranger.try_keys(keys.access_key, keys.secret_key, params={"next": wanted})
    assert response.headers["location"] == reached


def test_a_link_survives_the_login(cluster, stranger, bucket):
    address = f"/ui/buckets/{bucket}?prefix=a%26b/"
    action = stranger.open(address).all("form")[0]["action"]
    response = stranger.try_keys(cluster.keys.access_key, cluster.keys.secret_key, action)
    assert response.headers["location"] == address


def test_signing_out(operator):
    assert operator.submit("/ui/logout").status_code == 303
    assert not is_signed_in(operator)


def test_a_session_dies_with_its_key(cluster, with_new_key):
    visitor, access_key = with_new_key()
    assert is_signed_in(visitor)
    cluster.call("DELETE", f"/v1/keys/{access_key}")
    assert not is_signed_in(visitor)


def test_an_altered_cookie_is_no_session(cluster, with_new_key):
    visitor, _ = with_new_key(read_only=True)
    cookie = session_cookie(visitor)
    genuine = cookie.value
    key, expires, token, signature = genuine.split(".")
    for forged in (
        f"{cluster.keys.access_key.encode().hex()}.{expires}.{token}.{signature}",
        f"{key}.{int(expires) + 1}.{token}.{signature}",
        f"{key}.{expires}.{'0' * 32}.{signature}",
        f"{key}.{expires}.{token}.A",
        f"ff00.{expires}.{token}.{signature}",
        "...",
    ):
        cookie.value = forged
        assert visitor.get("/ui/buckets").status_code == 303
    cookie.value = genuine
    assert is_signed_in(visitor)


async def test_any_gateway_honours_a_session_until_it_expires(other_gateway, operator):
    cookie, now = session_cookie(operator).value, time.time()
    session = await sessions.resume(other_gateway(lambda: now + 11 * 3600), cookie)
    assert session.who.root
    assert session.csrf_token == operator.csrf_token
    assert await sessions.resume(other_gateway(lambda: now + 12 * 3600), cookie) is None


async def test_a_new_secret_or_token_ends_sessions(cluster, other_gateway, operator):
    rekeyed = other_gateway(access_key=cluster.keys.access_key, secret_key="another")
    for gateway in (rekeyed, other_gateway(token="another")):
        assert await sessions.resume(gateway, session_cookie(operator).value) is None


def test_changes_need_this_sessions_token_and_our_origin(cluster, bucket, operator, stranger):
    cluster.put(bucket, "kept", b"precious")
    another = stranger.sign_in(cluster.keys.access_key, cluster.keys.secret_key).csrf_token
    attempts = [({}, ""), ({}, another), *((site, operator.csrf_token) for site in OTHER_SITES)]
    for method, path in CHANGES:
        for headers, token in attempts:
            response = operator.request(
                method,
                path.format(bucket=bucket) + "?key=kept",
                data={"csrf_token": token, "name": "forged"},
                headers=headers | ({"x-csrf-token": token} if method == "PUT" else {}),
            )
            assert response.status_code == 403, (path, headers)
    assert cluster.get(bucket, "kept") == b"precious"
    assert "forged" not in cluster.call("GET", "/v1/buckets").text


def test_login_needs_its_token_and_our_origin(cluster, stranger):
    keys = vars(cluster.keys)
    assert stranger.post("/ui/login", data=keys).status_code == 403
    assert stranger.post("/ui/login", data=keys | {"csrf_token": "0" * 32}).status_code == 403
    for site in OTHER_SITES:
        assert stranger.try_keys(**keys, headers=site).status_code == 403
    assert not is_signed_in(stranger)
    assert stranger.try_keys(**keys, headers={"origin": cluster.url}).status_code == 303


def test_a_huge_form_is_refused(stranger):
    assert stranger.post("/ui/login", data={"access_key": "a" * 20_000}).status_code == 413


def test_rest_takes_neither_the_cookie_nor_another_sites_form(cluster, operator):
    cookie = session_cookie(operator)
    headers = {"cookie": f"{cookie.name}={cookie.value}"}
    assert operator.get("/v1/buckets", headers=headers).status_code == 401
    for site in OTHER_SITES:
        assert cluster.http.post("/v1/scrub", headers=site).status_code == 403

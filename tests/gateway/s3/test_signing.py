"""The worked examples in Amazon's Signature Version 4 reference, and the framing parser."""

import random

import pytest

from gateway.errors import IncompleteBody, StoreError
from gateway.s3 import chunked
from gateway.s3.errors import S3Error
from gateway.s3.request import Request
from gateway.s3.signing import SignatureChain

SECRET = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"
STAMP, SCOPE = "20130524T000000Z", "20130524/us-east-1/s3/aws4_request"
FORM = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER"
HEADERS = {
    "content-encoding": "aws-chunked",
    "host": "s3.amazonaws.com",
    "x-amz-content-sha256": FORM,
    "x-amz-date": STAMP,
    "x-amz-decoded-content-length": "66560",
    "x-amz-storage-class": "REDUCED_REDUNDANCY",
    "x-amz-trailer": "x-amz-checksum-crc32c",
}
SEED = "106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e"
LINES = [
    b"10000;chunk-signature=b474d8862b1487a5145d686f57f013e54db672cee1c953b3010fb58501ef5aa2",
    b"a" * 65536,
    b"400;chunk-signature=1c1344b170168f8e65b41376b44b20fe354e373826ccbbe2c1d40a8cae51e5c7",
    b"a" * 1024,
    b"0;chunk-signature=2ca2aba2005185cf7159c6277faf83795951dd77a3a99e6e65d5c9f85863f992",
    b"x-amz-checksum-crc32c:sOO8/Q==",
    b"x-amz-trailer-signature:d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435",
    b"\r\n",
]
BODY = b"\r\n".join(LINES)
DECODED = (b"a" * 66560, {"x-amz-checksum-crc32c": "sOO8/Q=="})


def example_chain():
    scope = {
        "method": "PUT",
        "scheme": "https",
        "raw_path": b"/examplebucket/chunkObject.txt",
        "query_string": b"",
        "headers": [(name.encode(), value.encode()) for name, value in HEADERS.items()],
    }
    chain = SignatureChain(SECRET, STAMP, SCOPE)
    chain.check_request(Request(scope, None, None), list(HEADERS), FORM, SEED)
    return chain


async def decode(body, chain, step=2**20):
    async def pieces():
        for start in range(0, len(body), step):
            yield body[start : start + step]
        yield b""

    trailers = {}
    data = b"".join([piece async for piece in chunked.decode(pieces(), chain, trailers)])
    return data, trailers


@pytest.mark.parametrize("step", [7, 13, 88, 4096, 2**20])
async def test_amazons_example_decodes_however_it_is_cut(step):
    assert await decode(BODY, example_chain(), step) == DECODED


async def test_a_trailer_may_end_as_minios_sdk_ends_it():
    assert await decode(BODY.replace(b"Q==\r\n", b"Q==\n\r\n"), example_chain()) == DECODED


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param([LINES[0], b"b" * 65536, *LINES[2:]], id="changed data"),
        pytest.param([*LINES[2:4], *LINES[:2], *LINES[4:]], id="swapped chunks"),
        pytest.param([*LINES[:2], *LINES[4:]], id="dropped chunk"),
        pytest.param([b"10000", *LINES[1:]], id="no chunk signature"),
        pytest.param([*LINES[:5], b"x-amz-checksum-crc32c:AAAAAA==", *LINES[6:]], id="trailer"),
        pytest.param([*LINES[:6], *LINES[7:]], id="no trailer signature"),
    ],
)
async def test_a_changed_body_breaks_the_chain(lines):
    with pytest.raises(S3Error) as caught:
        await decode(b"\r\n".join(lines), example_chain())
    assert caught.value.code == "SignatureDoesNotMatch"


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"5\r\nhel",
        b"5\r\nhello\r\n",
        b"3\r\nhello\r\n0\r\n\r\n",
        b"-5\r\nhello\r\n0\r\n\r\n",
        b"0x5\r\nhello\r\n0\r\n\r\n",
        b"f" * 1000,
    ],
    ids=lambda body: repr(body[:12]),
)
async def test_broken_framing_is_refused(body):
    with pytest.raises(IncompleteBody):
        await decode(body, None)


async def test_no_damage_to_a_signed_body_yields_other_data():
    rng, refusals = random.Random(5), 0
    framing = [at for at, byte in enumerate(BODY) if byte != ord("a")]
    for _ in range(300):
        at = rng.choice(framing)
        damaged = BODY[:at] + rng.randbytes(rng.randrange(2)) + BODY[at + rng.randrange(2) :]
        try:
            data, _ = await decode(damaged, example_chain(), rng.randrange(5000, 90_000))
        except StoreError:
            refusals += 1
        else:
            assert data == DECODED[0]
    assert refusals > 150

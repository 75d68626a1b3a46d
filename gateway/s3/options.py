"""Amazon's request headers that we know. Any other may ask for something, so it is refused."""

from gateway.s3 import checksums
from gateway.s3.documents import STORAGE_CLASS
from gateway.s3.errors import Unsupported, shown
from gateway.s3.request import AMAZON_PREFIX, Request
from gateway.web.upload import METADATA_PREFIX

_HONOURED = {
    *checksums.ALGORITHM_OF_HEADER,
    "x-amz-checksum-algorithm",
    "x-amz-checksum-mode",
    "x-amz-checksum-type",
    "x-amz-content-sha256",
    "x-amz-copy-source",
    "x-amz-copy-source-if-match",
    "x-amz-copy-source-if-modified-since",
    "x-amz-copy-source-if-none-match",
    "x-amz-copy-source-if-unmodified-since",
    "x-amz-copy-source-range",
    "x-amz-date",
    "x-amz-decoded-content-length",
    "x-amz-max-parts",
    "x-amz-metadata-directive",
    "x-amz-mp-object-size",
    "x-amz-object-attributes",
    "x-amz-part-number-marker",
    "x-amz-sdk-checksum-algorithm",
    "x-amz-tagging",
    "x-amz-tagging-directive",
    "x-amz-trailer",
}
# These describe the client, or offer something that a server is free to pass over.
_INFORMATIVE = {"x-amz-api-version", "x-amz-request-payer", "x-amz-te", "x-amz-user-agent"}
_KNOWN = frozenset(_HONOURED | _INFORMATIVE)

# With these values, a header asks for what the store does anyway.
_ALREADY_SO = {
    "x-amz-acl": ("private", "bucket-owner-full-control", "bucket-owner-read"),
    "x-amz-bucket-object-lock-enabled": ("false",),
    "x-amz-bypass-governance-retention": ("false",),
    "x-amz-object-annotation-directive": ("copy", "exclude"),
    "x-amz-object-lock-legal-hold": ("off",),
    "x-amz-object-ownership": ("bucketownerenforced",),
    "x-amz-optional-object-attributes": ("restorestatus",),
    "x-amz-server-side-encryption-bucket-key-enabled": ("false",),
    "x-amz-storage-class": (STORAGE_CLASS.lower(),),
}


def refuse_unsupported(request: Request) -> None:
    for name, value in request.headers.items():
        if not name.startswith(AMAZON_PREFIX) or name in _KNOWN or name.startswith(METADATA_PREFIX):
            continue
        if name not in _ALREADY_SO:
            # The value stays out of the message: it may be an encryption key.
            raise Unsupported(f"the header {shown(name)}")
        if value and value.lower() not in _ALREADY_SO[name]:
            raise Unsupported(f"{name} with the value {shown(value)}")

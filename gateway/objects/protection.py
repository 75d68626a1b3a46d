"""Writing an object's bytes with the protection that was asked for."""

from collections.abc import Callable
from typing import NamedTuple

from gateway import limits
from gateway.catalog.blobs import Draft
from gateway.catalog.objects import StoredObject
from gateway.cluster.code_policy import CodePolicy
from gateway.data.blob_writer import Writing
from gateway.data.source import SourceReader
from gateway.errors import InvalidInput, TooLarge
from gateway.manifest import Manifest, Segment
from storage.code import Code

Describe = Callable[[tuple[Segment, ...]], Manifest]


class Protection(NamedTuple):
    """The first `head` bytes take `head_code`, or without one the strong tier of `code`."""

    code: Code
    head: int = 0
    head_code: Code | None = None

    @property
    def head_spec(self) -> str | None:
        return None if self.head_code is None else self.head_code.spec


async def resolve(
    policy: CodePolicy, spec: str | None, head: int = 0, head_spec: str | None = None
) -> Protection:
    code = await policy.for_writing(spec)
    if head < 0 or (head_spec is not None and not head):
        raise InvalidInput("head takes a number of bytes above 0, and head_code needs it")
    if head_spec is not None:
        head_code = await policy.for_writing(head_spec)
        if head_code.tolerance < code.tolerance:
            raise InvalidInput(
                f"head_code {head_code.spec} survives fewer losses ({head_code.tolerance}) than "
                f"the body's {code.spec} ({code.tolerance}); give the head the stronger code"
            )
        return Protection(code, head, head_code)
    if head and not code.tiers:
        raise InvalidInput(
            f"{code.spec} protects all bytes alike; with head, give a head_code too, "
            "or a tiered code such as uep:profile=u10"
        )
    if head > limits.MAX_TIERED_HEAD_BYTES:
        raise TooLarge(
            f"a tiered code takes a head of at most {limits.MAX_TIERED_HEAD_BYTES} bytes; "
            "a head_code takes any"
        )
    return Protection(code, head)


async def write_object(
    writing: Writing, body: SourceReader, protection: Protection, describe: Describe
) -> tuple[StoredObject, list[Draft]]:
    """Stores the body and its manifest on the nodes, ready to be published."""
    code, head, head_code = protection
    if head_code is None:
        manifests = []

        def seal(draft: Draft) -> dict[str, object]:
            manifests.append(describe((Segment(draft.id, draft.size),)))
            return manifests[0].to_record()

        draft = await writing.blob(body, code, seal, head=head)
        return StoredObject(manifests[0], draft.id, code), [draft]

    drafts = [await writing.blob(body, head_code, lambda _: None, limit=head)]
    if not await body.at_end():
        drafts.append(await writing.blob(body, code, lambda _: None))
    manifest = describe(tuple(Segment(draft.id, draft.size) for draft in drafts))
    # The manifest has to outlive the body as the head does.
    anchor = await writing.anchor(head_code, manifest.to_record())
    return StoredObject(manifest, anchor.id, drafts[-1].stripes[-1].code), [*drafts, anchor]

"""A hash of what each example code makes of fixed data.

`python -m tests.compatibility.encodings` adds new examples to the list, and changes no old line.
"""

import hashlib
from pathlib import Path

from storage import parse_code
from storage.codes.registry import FAMILIES

LIST = Path(__file__).with_name("encodings.txt")
EXAMPLES = [spec for family in FAMILIES for spec in family.example_specs]

# Enough for every data piece to differ from the others, and to hold no padding only.
_UNITS_PER_PIECE = 16


def encoding_hash(spec):
    code = parse_code(spec)
    data = hashlib.shake_128(b"lrcstore").digest(code.data_pieces * code.unit * _UNITS_PER_PIECE)
    digest = hashlib.sha256()
    for shard in code.encode(data):
        digest.update(len(shard).to_bytes(8, "little") + shard)
    return digest.hexdigest()[:32]


def listed():
    return dict(line.split() for line in LIST.read_text().splitlines())


if __name__ == "__main__":
    hashes = {spec: encoding_hash(spec) for spec in EXAMPLES} | listed()
    LIST.write_text("".join(f"{spec} {digest}\n" for spec, digest in hashes.items()))

"""The ISA-L inside the pyeclib wheel, called directly and with its tables prepared."""

import ctypes
import functools
import importlib.metadata
from collections.abc import Callable, Sequence


@functools.cache
def _library() -> ctypes.CDLL:
    try:
        files = importlib.metadata.files("pyeclib") or []
    except importlib.metadata.PackageNotFoundError:
        files = []
    for file in files:
        if file.name.startswith("libisal"):
            return ctypes.CDLL(str(file.locate()))
    raise SystemExit("ISA-L comes with the pyeclib wheel: pip install 'lrcstore[bench]'")


def describe() -> str:
    library = _library()
    library.isal_get_version_str.restype = ctypes.c_char_p
    chosen, plain = ctypes.create_string_buffer(32), ctypes.create_string_buffer(32)
    library.ec_init_tables(1, 1, b"\x02", chosen)
    library.ec_init_tables_base(1, 1, b"\x02", plain)
    # Only its GFNI path has tables of another form.
    gfni = "without" if chosen.raw == plain.raw else "with"
    return f"ISA-L {library.isal_get_version_str().decode()} {gfni} GFNI"


def prepare(
    rows: Sequence[bytes], inputs: Sequence[memoryview], outputs: Sequence[memoryview]
) -> Callable[[], object]:
    """One call of ec_encode_data, with nothing left to convert."""
    k, m = len(inputs), len(outputs)
    tables = ctypes.create_string_buffer(32 * k * m)
    _library().ec_init_tables(k, m, b"".join(rows), tables)
    arguments = len(inputs[0]), k, m, tables, _pointers(inputs), _pointers(outputs)
    return functools.partial(_library().ec_encode_data, *arguments)


def _pointers(buffers: Sequence[memoryview]) -> object:
    """An array of addresses that keeps its buffers alive."""
    pointers = [ctypes.pointer(ctypes.c_char.from_buffer(buffer)) for buffer in buffers]
    return (ctypes.POINTER(ctypes.c_char) * len(buffers))(*pointers)

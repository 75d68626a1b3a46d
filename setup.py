"""Declares the C engine; everything else about the package is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

NATIVE = Path("storage/gf/native")

engine = Extension(
    "storage.gf._engine",
    sources=sorted(str(path) for path in NATIVE.rglob("*.c")),
    depends=sorted(str(path) for path in NATIVE.rglob("*.h")),
    # Each function names its own instruction set, so the build runs on any CPU of its family.
    extra_compile_args=["-std=gnu11", "-O2", "-g0", "-fvisibility=hidden"],
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    py_limited_api=True,
)

setup(
    ext_modules=[engine],
    exclude_package_data={"": ["*.c", "*.h"]},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

"""What the engine does to a whole process: its choice of path, its imports and its memory."""

import ctypes
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from storage.gf import allocate, available_paths
from storage.gf.heap import keep_freed_memory


def run_python(code, requested_path=""):
    return subprocess.run(
        [sys.executable, "-c", f"import storage.gf as gf\n{code}"],
        env=os.environ | {"LRCSTORE_GF_PATH": requested_path},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("name", ["", *available_paths()])
def test_the_variable_selects_a_path_and_the_fastest_is_the_default(name):
    assert run_python("print(gf.active_path())", name).stdout.strip() == (
        name or available_paths()[0]
    )


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("mmx", "is not a known path"),
        ("avx2" if "neon" in available_paths() else "neon", "is not supported by this CPU"),
    ],
)
def test_a_path_that_cannot_run_is_refused(name, problem):
    choices = ", ".join(available_paths())
    message = f"LRCSTORE_GF_PATH='{name}' {problem}; unset it or choose from {choices}"
    assert message in run_python("", name).stderr


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="reads /proc")
def test_every_path_that_the_cpu_has_is_offered():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"avx512-gfni": {"avx512bw", "gfni"}, "avx512": {"avx512bw"}, "avx2": {"avx2"}}
    assert available_paths() == (*(name for name in needs if needs[name] <= flags), "portable")


def test_importing_the_engine_leaves_numpy_out():
    assert run_python("import sys; print('numpy' in sys.modules)").stdout.strip() == "False"


@pytest.mark.parametrize("size", [1, 63, 64, 1000, 5 << 20])
def test_allocate_gives_an_aligned_writable_buffer(size):
    view = allocate(size)
    view[-1] = 7
    assert (len(view), view.format, view[-1]) == (size, "B", 7)
    assert ctypes.addressof(ctypes.c_char.from_buffer(view)) % 64 == 0


def test_sizes_at_the_edges():
    assert allocate(0) == b""
    for function in (allocate, keep_freed_memory):
        with pytest.raises(ValueError, match="-1 bytes"):
            function(-1)
    for size in (sys.maxsize, sys.maxsize - 65, 1 << 60):
        with pytest.raises(MemoryError):
            allocate(size)


COUNT_FAULTS = """
import resource
from storage.gf.heap import keep_freed_memory
keep_freed_memory({limit})
content = bytes(4 << 20)
def stripe():
    for shard in [gf.allocate(len(content)) for _ in range(4)]:
        shard[:] = content
stripe()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(5):
    stripe()
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="a setting of glibc")
def test_kept_memory_is_not_faulted_in_again():
    kept, returned = (int(run_python(COUNT_FAULTS.format(limit=n)).stdout) for n in (64 << 20, 0))
    assert kept * 10 < returned

"""Paths that this CPU may lack, held to the same answers as the others."""

import io
import platform
import struct

import pytest

from tests.storage.gf import reference
from tests.storage.gf.cases import cases_for
from tests.storage.gf.toolchain import HERE, SOURCES, build, output_of, require


def build_runner(compiler, directory, name, *flags):
    sources = [SOURCES / file for file in ("program.c", "tables.c", f"path_{name}.c")]
    runner = HERE / "native/runner.c"
    return build(compiler, directory / "runner", f"-DPATH=gf_{name}", *flags, runner, *sources)


def job_for(case):
    height, width = len(case.rows), len(case.inputs)
    ternary_unit = reference.RAW_UNIT if 0 in case.raw_inputs else reference.PACKED_UNIT
    units = len(case.inputs[0]) // (ternary_unit if case.q == 3 else 1)
    flags = [j in case.raw_inputs for j in range(width)]
    flags += [i in case.raw_outputs for i in range(height)]
    header = struct.pack("<4I", case.q, height, width, units)
    return b"".join([header, *map(bytes, case.rows), bytes(flags), *case.inputs])


def check_runner(*command):
    cases = [*cases_for(2), *cases_for(3), *cases_for(256)]
    answers = io.BytesIO(output_of(command, input=b"".join(map(job_for, cases))))
    for case in cases:
        assert [answers.read(len(data)) for data in case.expected] == case.expected, str(case)
    assert answers.read() == b""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the path is compiled only there")
def test_gfni_on_a_model_of_its_instruction(tmp_path):
    require("cc")
    # This test runs everywhere, and the warnings of an unknown compiler should not fail it.
    flags = ["-O1", "-Wno-error", "-include", HERE / "native/gfni_model.h"]
    check_runner(build_runner("cc", tmp_path, "avx512_gfni", *flags))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["neon", "portable"])
def test_arm_under_qemu(tmp_path, name):
    require("aarch64-linux-gnu-gcc", "qemu-aarch64")
    runner = build_runner("aarch64-linux-gnu-gcc", tmp_path, name, "-O2", "-static")
    check_runner("qemu-aarch64", runner)

"""`lrcstore drill` from outside, on throwaway clusters."""

import json
import os
import re
import subprocess

import pytest

from tests.support.cluster import KIB, seeded_bytes
from tests.support.command import COMMAND, Command

SMALL_CODE = "rs:n=4,k=2"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The drill's temporary directory."""
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file").write_bytes(seeded_bytes(600 * KIB + 1))
    return tmp_path / "file"


def drill(*arguments, **environment):
    command = [*COMMAND, "drill", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.faults
def test_a_comparison_measures_each_code_on_a_cluster_of_its_own(file, scratch, tmp_path):
    report, real = tmp_path / "report.html", tmp_path / "real.db"
    done = drill(
        *("--code", SMALL_CODE, "--compare", "replica:n=3", "--file", file, "--seed", 7),
        *("--report", report, "--json"),
        LRCSTORE_DB=f"sqlite:///{real}",
    )

    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads(done.stdout)
    assert (result["passed"], result["seed"]) == (True, 7)
    assert [run["code"] for run in result["runs"]] == ["cyclic-mds:n=4,k=2", "replica:n=3"]
    for run, reads in zip(result["runs"], (2, 1), strict=True):
        assert len(run["killed"]) == 1
        assert (run["wrong_reads"], run["failed_reads"]) == (0, 0)
        assert run["verified_before_repair"]
        assert run["bytes_verified"] >= 2 * file.stat().st_size
        assert run["repair_bytes_written"] == pytest.approx(file.stat().st_size / reads, rel=0.01)
        assert run["repair_bytes_planned"] == reads * run["repair_bytes_written"]
        # Checksums cross the wire too, and no plan knows of them.
        assert 1 < run["repair_bytes_read"] / run["repair_bytes_planned"] < 1.01
        assert run["repair_seconds"] >= 0
        events = [event["name"] for event in run["timeline"]]
        assert events == ["fault", "detected", "verified", "repair", "healthy"]
    assert "Passed: every byte" in report.read_text()
    assert not real.exists()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [
        (["--code", "nonsense:n=3"], 1, "nonsense"),
        (["--kill", 0], 2, "--kill"),
        (["--fault", "cut"], 1, "add --docker"),
        (["--project", "some"], 2, "needs --docker"),
        (["--code", "rs:n=100,k=90"], 1, "needs 100 nodes"),
        (["--report", "/no/such/folder/report.html"], 1, "cannot write"),
    ],
)
def test_bad_input_gets_one_line(file, arguments, status, complaint):
    assert complaint in Command().error("drill", "--file", file, *arguments, status=status)


def test_without_an_engine_docker_gets_one_line(file, tmp_path):
    command = Command(DOCKER_HOST=f"unix://{tmp_path}/none.sock")
    assert "Docker failed" in command.error("drill", "--file", file, "--docker")


@pytest.mark.faults
def test_the_demo_shows_three_bytes_read_against_ten():
    done = drill("--compare", "rs:n=14,k=10")

    assert done.returncode == 0, done.stdout + done.stderr
    rows = {
        label: values for label, *values in map(re.compile("  +").split, done.stdout.split("\n"))
    }
    ratios = [float(value) for value in rows["Bytes read per byte rebuilt"]]
    assert ratios == pytest.approx([3, 10], rel=0.1)
    assert rows["Disk per byte stored"] == ["1.71", "1.40"]
    assert rows["Node losses tolerated"] == ["any 3", "any 4"]


@pytest.mark.faults
def test_one_loss_too_many_for_the_default_code_is_a_failure_with_a_report(file, tmp_path):
    done = drill("--file", file, "--kill", 4, "--report", tmp_path / "report.html")

    assert done.returncode == 1
    for text in (done.stdout, (tmp_path / "report.html").read_text()):
        assert "FAILED" in text
        assert "only sure to survive the loss of 3 nodes, and lost 4" in text


@pytest.mark.faults
def test_a_signal_leaves_nothing_behind(file, scratch):
    command = [*COMMAND, "drill", "--code", SMALL_CODE, "--file", file, "--fault", "pause"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as running:
        next(line for line in running.stderr if "frozen" in line)
        pids = [int(path.read_text()) for path in scratch.glob("*/run/*.pid")]
        running.terminate()
        running.communicate()

    assert running.returncode == 130
    assert len(pids) == 6
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)
    assert not list(scratch.iterdir())

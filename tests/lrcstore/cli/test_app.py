import subprocess
import sys

import pytest
import typer

import lrcstore
from gateway.settings import GatewaySettings
from lrcstore.cli import app
from lrcstore.cli.gateway_options import FIELDS
from tests.support.command import Command

cli = Command()


@pytest.fixture(autouse=True)
def no_local_cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_version():
    assert cli.ok("--version") == f"lrcstore {lrcstore.__version__}\n"


def test_every_command_has_help():
    overview = cli.ok("--help")
    for name in typer.main.get_group(app).commands:
        assert f" {name} " in overview
        assert "Usage" in cli.ok(name, "--help")


def test_every_gateway_setting_but_the_secrets_has_an_option():
    assert set(GatewaySettings.model_fields) - FIELDS == {"access_key", "secret_key", "token"}


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["statsu"], "Did you mean 'status'"),
        (["put"], "lrcstore put --help"),
        (["ls", "--frobnicate\x1b[2J"], "no such option"),
        (["up", "--nodes", "0"], "--nodes"),
        (["up", "--port", "70000"], "--port"),
        (["gateway", "--memory-budget", "lots"], "'lots' is not a size"),
        (["gateway", "--shard-bytes", "1GiB"], "--shard-bytes"),
        (["gateway", "--log-level", "loud"], "--log-level"),
        (["node", "--dir", "disk"], "--gateway"),
    ],
)
def test_wrong_usage_is_one_line(arguments, reason):
    line = cli.error(*arguments, status=2)
    assert reason in line
    assert line.isprintable()


def test_without_a_cluster_the_remedy_is_named():
    assert "lrcstore up" in cli.error("status")
    assert "No cluster is running" in cli.ok("down")
    assert "check --dir" in cli.error("recover", "--dir", "absent")


@pytest.mark.parametrize(
    ("script", "unwanted"),
    [
        ("run('--help')", {"numpy", "sqlalchemy", "fastapi", "docker"}),
        (
            "run('node', '--dir=disk', '--gateway=not-a-url', '--token-file=token')",
            {"numpy", "sqlalchemy", "fastapi", "httpx"},
        ),
    ],
)
def test_heavy_libraries_are_left_to_the_commands_that_need_them(tmp_path, script, unwanted):
    (tmp_path / "token").write_text("secret")
    program = f"""
import contextlib, sys
from lrcstore.cli import app
def run(*arguments):
    with contextlib.suppress(SystemExit):
        app(arguments)
{script}
print(*sys.modules)
"""
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    loaded = set(output.splitlines()[-1].split())
    assert "lrcstore.cli.node" in loaded
    assert not loaded & unwanted

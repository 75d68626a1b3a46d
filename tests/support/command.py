"""Runs the `lrcstore` command: in this process where that will do, or as a real one."""

import json
import subprocess
import sys
from contextlib import contextmanager

from typer.testing import CliRunner

from lrcstore.cli import app
from tests.support.cluster import wait_for

COMMAND = [sys.executable, "-m", "lrcstore"]


class Command:
    def __init__(self, **environment):
        self.environment = {name: str(value) for name, value in environment.items()}

    def run(self, *arguments, input=None):
        arguments = list(map(str, arguments))
        return CliRunner().invoke(
            app, arguments, input, self.environment, catch_exceptions=False, prog_name="lrcstore"
        )

    def ok(self, *arguments, input=None):
        result = self.run(*arguments, input=input)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    def json(self, *arguments, status=0):
        result = self.run(*arguments, "--json")
        assert result.exit_code == status, result.stderr
        return json.loads(result.stdout)

    def error(self, *arguments, status=1):
        """The one line that a failure leaves."""
        result = self.run(*arguments)
        assert (result.exit_code, result.stdout) == (status, ""), result.stderr
        (line,) = result.stderr.splitlines()
        assert line.startswith("error: ")
        return line


class Server(subprocess.Popen):
    def __init__(self, log, arguments, **options):
        self._log = log
        with log.open("w") as file:
            super().__init__([*COMMAND, *map(str, arguments)], stdout=file, stderr=file, **options)

    @property
    def output(self):
        return self._log.read_text()

    def wait_for_output(self, text):
        wait_for(lambda: self.poll() is not None or text in self.output, 150)
        assert text in self.output


@contextmanager
def running(log, *arguments, **options):
    server = Server(log, arguments, **options)
    try:
        yield server
    finally:
        server.terminate()
        server.wait(120)

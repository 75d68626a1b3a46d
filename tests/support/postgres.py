"""A PostgreSQL server of the tests' own, on loopback."""

import itertools
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.cluster import free_port, wait_for

# ICU sorts "a" before "B" and, so configured, skips punctuation: nothing like byte order.
_INITDB = "--encoding=UTF8 --locale=C --locale-provider=icu --icu-locale=en-US-u-ka-shifted"
# Tests end the server's processes and never the machine, so the page cache is durable enough.
_SETTINGS = ("listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off")


def _programs():
    """The newest installed version that has ICU collations for whole databases."""
    found = {
        int(path.parts[-3]): path for path in Path("/usr/lib/postgresql").glob("??/bin/initdb")
    }
    if max(found, default=0) < 15:
        pytest.skip("PostgreSQL 15 or later is not installed (apt-get install postgresql)")
    return found[max(found)].parent


class Postgres:
    def __init__(self):
        self._psycopg = pytest.importorskip("psycopg")
        self._bin = _programs()
        self._names = (f"catalog{number}" for number in itertools.count())
        self._process = None
        self.port = free_port()
        self.password = secrets.token_hex(8)
        # Not under pytest's directory, which only its owner can enter.
        self.dir = Path(tempfile.mkdtemp(prefix="lrcstore-postgres-"))
        self._as_owner = {"cwd": self.dir}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(self.dir, nobody.pw_uid, nobody.pw_gid)
            self._as_owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}

    def __enter__(self):
        try:
            options = [*_INITDB.split(), "--no-sync", "--auth=password", "--username=admin"]
            (self.dir / "password").write_text(self.password)
            (self.dir / "password").chmod(0o644)
            self.run("initdb", *options, "--pwfile=password", "data")
            self.start()
            self.execute(f"CREATE ROLE lrcstore LOGIN PASSWORD '{self.password}'")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.dir)

    def run(self, program, *arguments):
        command = [self._bin / program, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, **self._as_owner)
        assert done.returncode == 0, done.stderr

    def url(self, database, user="lrcstore"):
        return f"postgresql://{user}:{self.password}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with self._psycopg.connect(self.url("postgres", "admin"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self):
        """The URL of an empty database, for an owner who is no superuser."""
        name = next(self._names)
        self.execute(f"CREATE DATABASE {name} OWNER lrcstore")
        return self.url(name)

    def start(self):
        settings = [f"--{setting}" for setting in (*_SETTINGS, f"port={self.port}")]
        with (self.dir / "log").open("ab") as log:
            command = [self._bin / "postgres", "-D", "data", *settings]
            self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._as_owner)
        wait_for(self._answers)

    def stop(self):
        self._end(signal.SIGINT)

    def crash(self):
        """Ends without a checkpoint, so that the next start replays the log."""
        self._end(signal.SIGQUIT)

    def freeze(self):
        """Connections stay open and the kernel accepts new ones, but nothing answers."""
        self._signal_all(signal.SIGSTOP)

    def thaw(self):
        self._signal_all(signal.SIGCONT)

    def _end(self, number):
        if self._process is not None and self._process.poll() is None:
            self.thaw()
            self._process.send_signal(number)
            self._process.wait()

    def _signal_all(self, number):
        # Each backend is a session of its own, so there is no process group to signal.
        pid = self._process.pid
        self._process.send_signal(number)
        for status in Path("/proc").glob("[0-9]*/status"):
            with suppress(FileNotFoundError, ProcessLookupError):
                if f"\nPPid:\t{pid}\n" in status.read_text(errors="replace"):
                    os.kill(int(status.parent.name), number)

    def _answers(self):
        assert self._process.poll() is None, (self.dir / "log").read_text()
        with suppress(self._psycopg.OperationalError):
            self.execute("SELECT 1")
            return True
        return False

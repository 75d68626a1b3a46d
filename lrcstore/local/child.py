"""One server process, with its pid file and its log."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_STOP_SECONDS = 15
_LOG_TAIL_BYTES = 4096
# numpy would start a thread for each core, and we never multiply floats.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}


class Child:
    """Runs `python -m MODULE`, which reads `settings` from stdin and stops when it closes."""

    def __init__(self, module: str, settings: str, pid_file: Path, log_file: Path) -> None:
        self.log_file = log_file
        self._pid_file = pid_file
        with log_file.open("ab") as log:
            self._process = subprocess.Popen(
                # -P: a folder called `gateway` or `nodes` in the working directory is not ours.
                [sys.executable, "-P", "-m", module],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                bufsize=0,
                env=os.environ | _ENVIRONMENT,
                # Out of reach of the terminal's Ctrl-C, so that we choose the order of stopping.
                start_new_session=True,
            )
        pid_file.write_text(f"{self.pid}\n")
        if self._process.stdin is not None:
            with suppress(BrokenPipeError):
                self._process.stdin.write(settings.encode() + b"\n")

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def last_words(self) -> str:
        """Why it stopped, as far as we can tell."""
        if (status := self._process.returncode) is not None and status < 0:
            return f"killed by {signal.Signals(-status).name}"
        with self.log_file.open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES))
            lines = log.read().decode(errors="replace").splitlines()
        if lines and lines[-1].startswith("error: "):
            return lines[-1].removeprefix("error: ")
        return f"exit status {status}; see {self.log_file}"

    def send(self, number: signal.Signals) -> None:
        self._process.send_signal(number)

    def kill(self) -> None:
        self._process.kill()
        self.wait()

    def ask_to_stop(self) -> None:
        self.send(signal.SIGTERM)
        self.send(signal.SIGCONT)

    def wait(self) -> None:
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        if self._process.stdin is not None:
            self._process.stdin.close()
        self._pid_file.unlink(missing_ok=True)

"""What makes the load: curl and wrk for both stores alike. Any failure stops the benchmark."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

from gateway.maintenance.mover import ORDERS_AT_ONCE

CONNECTIONS = 16
SMALL_BYTES = 4096

_SCRIPT = """
local requests, sent = {}, 0
function init(args)
  local body = args[2] == "PUT" and io.open(args[3], "rb"):read("*a") or nil
  for path in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format(args[2], path, nil, body)
  end
end
function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end
function done(summary)
  local e = summary.errors
  print(string.format("[%d, %d, %d]", summary.requests, summary.duration,
    e.status + e.connect + e.read + e.write + e.timeout))
end
"""


def curl_put(url: str, file: Path) -> float:
    """MB/s."""
    return _curl(url, "%{size_upload}", file.stat().st_size, "--upload-file", str(file))


def curl_get(url: str, size: int) -> float:
    """MB/s."""
    return _curl(url, "%{size_download}", size)


def _curl(url: str, counted: str, size: int, *options: str) -> float:
    # A store that leaves its writes in the page cache must not charge them to the next trial.
    os.sync()
    command = ["curl", "-sSf", "--noproxy", "*", "--max-time", "600", "-o", os.devnull, *options]
    moved, seconds = _output([*command, "-w", counted + " %{time_total}", url]).split()
    if int(moved) != size:
        raise RuntimeError(f"curl moved {moved} bytes of {size}")
    return size / float(seconds) / 1e6


def wrk(method: str, urls: Sequence[str], seconds: int, scratch: Path) -> tuple[float, int]:
    """Requests a second, and how many were made. It takes `urls` in turn, over and over."""
    parts = [urlsplit(url) for url in urls]
    script, paths, body = (scratch / name for name in ("wrk.lua", "paths", "body"))
    script.write_text(_SCRIPT)
    paths.write_text("".join(f"{part.path}?{part.query}\n" for part in parts))
    body.write_bytes(os.urandom(SMALL_BYTES))
    os.sync()
    load = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "30s", "-s", str(script)]
    report = _output(
        ["wrk", *load, f"http://{parts[0].netloc}", "--", str(paths), method, str(body)]
    )
    requests, microseconds, errors = json.loads(report.splitlines()[-1])
    if errors:
        raise RuntimeError(f"{errors} of {requests} requests failed:\n{report}")
    return requests / microseconds * 1e6, requests


def write_and_sync(scratch: Path, files: int = 64, size: int = 2 * 2**20) -> float:
    """MB/s at which the disk takes new files like a lost node's shards, with no store at work."""
    folder, content = Path(tempfile.mkdtemp(dir=scratch)), os.urandom(size)

    def write(number: int) -> None:
        with (folder / str(number)).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    os.sync()
    started = time.perf_counter()
    with ThreadPoolExecutor(ORDERS_AT_ONCE) as pool:
        list(pool.map(write, range(files)))
    return files * size / (time.perf_counter() - started) / 1e6


def _output(command: list[str]) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

"""curl and wrk, which drive both stores alike. Any failed request stops the benchmark."""

import json
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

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


def _output(command: list[str]) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

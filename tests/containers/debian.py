"""A root file system copied from this machine's Debian packages: quick, and needs no network."""

import io
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

_BASICS = ("base-files", "bash", "coreutils", "dash", "findutils", "passwd")
_UNNEEDED = re.compile(
    r"/usr/share/(doc|man|locale|info|perl)/|/lib(LLVM|z3|[a-z]+san|perl)|/lto1$"
)
_FIELDS = "${db:Status-Status}\t${Package}\t${binary:Package}\t${Pre-Depends}, ${Depends}\n"
_ACCOUNTS = {"etc/passwd": b"root:x:0:0::/:/bin/sh\n", "etc/group": b"root:x:0:\n"}


def write_root(stream, packages, extras):
    """A tar archive of the packages and all they need, and of `extras`: {name in it: path}."""
    with tarfile.open(fileobj=stream, mode="w|", bufsize=2**16) as tar:
        for path in sorted(_files_of(_with_dependencies([*_BASICS, *packages]))):
            tar.add(path, recursive=False)
        for name, path in extras.items():
            tar.add(path, name)
        for name, content in _ACCOUNTS.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))


def require(packages):
    if shutil.which("dpkg-query") is None:
        pytest.skip("stand-in images are made from Debian packages; name real ones (TEST_BASE)")
    if missing := set(packages) - _installed().keys():
        pytest.skip(f"a stand-in image needs the Debian packages {', '.join(sorted(missing))}")


def _dpkg_query(*arguments):
    return subprocess.check_output(["dpkg-query", *arguments], text=True).splitlines()


def _installed():
    rows = (line.split("\t") for line in _dpkg_query("--show", f"--showformat={_FIELDS}"))
    return {name: (exact, needs) for state, name, exact, needs in rows if state == "installed"}


def _with_dependencies(packages):
    installed, found = _installed(), set()
    while packages:
        exact, needs = installed[packages.pop()]
        if exact not in found:
            found.add(exact)
            for choices in needs.split(","):
                names = re.findall(r"(?:^|\|)\s*([^\s:]+)", choices)
                packages += [name for name in names if name in installed][:1]
    return found


def _files_of(packages):
    files = set()
    for line in _dpkg_query("--listfiles", *packages):
        if line.startswith("/") and line != "/." and not _UNNEEDED.search(line):
            # /bin and /lib may be links into /usr.
            path = Path(line).parent.resolve() / Path(line).name
            files.add(path)
            if path.suffix == ".py":
                files.update(path.parent.glob(f"__pycache__/{path.stem}.*.pyc"))
    return {path for path in files if path.is_symlink() or path.exists()}

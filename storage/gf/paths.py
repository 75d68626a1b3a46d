"""The choice of instruction set."""

import os

from storage.gf._engine import activate_path, available_paths

PATH_VARIABLE = "LRCSTORE_GF_PATH"
KNOWN_PATHS = ("avx512-gfni", "avx512", "avx2", "neon", "portable")


def activate_requested_path() -> None:
    """Obey the environment variable, if it is set."""
    name = os.environ.get(PATH_VARIABLE)
    if not name:
        return
    if name not in available_paths():
        problem = "is not supported by this CPU" if name in KNOWN_PATHS else "is not a known path"
        choices = ", ".join(available_paths())
        raise ValueError(f"{PATH_VARIABLE}={name!r} {problem}; unset it or choose from {choices}")
    activate_path(name)

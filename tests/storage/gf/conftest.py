import pytest

from storage.gf import _engine, active_path, available_paths


@pytest.fixture(params=available_paths())
def path(request):
    """Runs the test once on each path that this CPU has."""
    before = active_path()
    _engine.activate_path(request.param)
    yield request.param
    _engine.activate_path(before)

import itertools
import os

import pytest

from tests.support.cluster import Cluster

# Tests must never find, or act on, a cluster of the person who runs them.
for _name in [name for name in os.environ if name.startswith("LRCSTORE_")]:
    if _name != "LRCSTORE_GF_PATH":
        del os.environ[_name]

_bucket_numbers = itertools.count()


@pytest.fixture(scope="session")
def _shared_cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), 16, racks=4, repair_after=3600) as cluster:
        yield cluster


@pytest.fixture
def cluster(_shared_cluster):
    """16 nodes in 4 racks, shared by all tests. Nodes may be killed but not wiped or added."""
    yield _shared_cluster
    _shared_cluster.revive()


@pytest.fixture
def bucket(cluster):
    return cluster.make_bucket(f"bucket-{next(_bucket_numbers)}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs everything, so a skip there means that something went untested."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr[2]}"
    return report

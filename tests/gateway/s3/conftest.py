import pytest

from tests.support.s3 import s3_client


@pytest.fixture(scope="session")
def s3(_shared_cluster):
    """Without retries, which would hide a failure and slow down each refusal."""
    return s3_client(_shared_cluster, retries={"total_max_attempts": 1})


@pytest.fixture
def at(bucket):
    """The arguments that name one object in a fresh bucket."""
    return {"Bucket": bucket, "Key": "key"}

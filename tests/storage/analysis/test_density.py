import numpy as np
import pytest

from storage.analysis.density import ShardClass, unsolved_share


def test_the_regular_three_six_code_has_its_known_threshold():
    assert unsolved_share([ShardClass(1, 3, 0.429)], 6) == pytest.approx(0, abs=1e-9)
    assert unsolved_share([ShardClass(1, 3, 0.430)], 6) > 0.7


def test_the_published_degrees_stall_once_classes_are_weighed_by_their_edges():
    shares, degrees = np.array([3, 1, 1, 1, 1, 1]) / 8, [2, 2, 2, 3, 3, 4]
    classes = list(map(ShardClass, shares, degrees, np.linspace(0.2, 0.9, 6)))
    assert unsolved_share(classes, 5) == pytest.approx(0.867, abs=5e-4)
    by_shards = [each._replace(share=each.share / each.degree) for each in classes]
    assert unsolved_share(by_shards, 5) == pytest.approx(0, abs=1e-9)

import os
import tarfile

import pytest

from lrcstore.drill.errors import DrillError
from lrcstore.drill.samples import gather_samples


def test_the_default_is_a_bounded_archive_and_small_modules():
    with gather_samples(None) as (archive, *small):
        assert 5 * 2**20 < archive.path.stat().st_size < 49 * 2**20
        with tarfile.open(archive.path) as tar:
            assert tar.next().isfile()
        assert [sample.path.suffix for sample in small] == [".py"] * 24
    assert not archive.path.exists()


def test_a_folder_gives_its_regular_files_whatever_their_names(tmp_path):
    (tmp_path / "inner").mkdir()
    files = [tmp_path / "inner" / "line\nbreak", tmp_path / "plain"]
    for file in files:
        file.write_text("x")
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "dangling").symlink_to("nowhere")
    with gather_samples(tmp_path) as samples:
        assert [sample.path for sample in samples] == files


@pytest.mark.parametrize(("name", "complaint"), [("empty", "bytes in it"), ("gone", "not exist")])
def test_nothing_to_store_is_refused(tmp_path, name, complaint):
    (tmp_path / "empty").touch()
    with pytest.raises(DrillError, match=complaint), gather_samples(tmp_path / name):
        pass

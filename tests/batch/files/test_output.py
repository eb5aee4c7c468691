import errno
import fcntl

import pytest

from kinweight.batch.files.output import output_folder
from kinweight.model import AssumptionWarning


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_written_with_a_warning(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    with (
        pytest.warns(AssumptionWarning, match="without locks"),
        output_folder(tmp_path, "run", [], False) as folder,
    ):
        folder.file("results.csv").write_text("1")
    assert [path.name for path in tmp_path.iterdir()] == ["results.csv"]

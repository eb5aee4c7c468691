"""Output folders: files appear whole or not at all, and earlier results are kept."""

import contextlib
import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from kinweight.model.shared.errors import InputError, assume

DEFAULT_PARENT = Path("results")
FIGURE_CREATOR = "The kinweight command"
_LOCK, _STAGING = ".kinweight-lock", ".kinweight-partial"


@contextlib.contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Turn a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{place}: cannot be written: {error.strerror or error}.") from None


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` once it is completely written."""
    with writing_to(path), tempfile.TemporaryDirectory(dir=path.parent, prefix=_STAGING) as folder:
        partial = Path(folder) / path.name
        yield partial
        _put_in_place(partial, path)


def remove(path: Path) -> None:
    """Remove one of our own results, even if a folder stands in the place of a file, or the reverse."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


class OutputFolder:
    """A folder that one command holds. Files are written aside, and moved in by `publish`."""

    def __init__(self, path: Path, names: Iterable[str]) -> None:
        self.path = path
        self.written: list[str] = []
        self._names = tuple(names)

    def file(self, name: str) -> Path:
        """Where to write the file that will be published under `name`."""
        (self.path / _STAGING).mkdir(exist_ok=True)
        return self.path / _STAGING / name

    def existing(self) -> list[str]:
        """The results of an earlier command that this one would replace."""
        found = [name for name in self._names if os.path.lexists(self.path / name)]
        return found + self._vector_copies(self._names)

    def _vector_copies(self, names: Iterable[str]) -> list[str]:
        """Of our figures. One that the user saved under the same name is not ours to remove."""
        figures = (self.path / name for name in names if name.endswith(".png"))
        copies = (figure.with_suffix(suffix) for figure in figures for suffix in (".svg", ".pdf"))
        return [
            copy.name for copy in copies if copy.is_file() and FIGURE_CREATOR.encode() in copy.read_bytes()
        ]

    def refuse_to_overwrite(self) -> None:
        if found := self.existing():
            raise InputError(
                f"{self.path}: already holds results ({found[0]}). Choose another --out, or add --force."
            )

    def publish(self) -> None:
        """Move in the files written so far."""
        for partial in sorted((self.path / _STAGING).glob("*")):
            _put_in_place(partial, self.path / partial.name)
            self.written.append(partial.name)

    def write_now(self, name: str, data: bytes) -> None:
        """Put one file in place at once, whole."""
        partial = self.file(Path(name).name)
        partial.write_bytes(data)
        _put_in_place(partial, self.path / name)

    def finish(self, keep: Iterable[str] = ()) -> None:
        """Publish, and remove replaced results that would no longer match the new ones."""
        self.publish()
        keep = list(keep)
        for name in set(self.existing()) - {*self.written, *keep, *self._vector_copies(keep)}:
            remove(self.path / name)


@contextlib.contextmanager
def hold_folder(path: Path | None, kind: str, names: Iterable[str]) -> Iterator[OutputFolder]:
    """Create and lock a folder, or a new one under results/. A folder left empty is removed again."""
    with writing_to(path or DEFAULT_PARENT), contextlib.ExitStack() as cleanup:
        wanted = path or DEFAULT_PARENT
        if wanted.exists() and not wanted.is_dir():
            raise InputError(f"{wanted}: this is a file, not a folder.")
        for missing in reversed([folder for folder in (wanted, *wanted.parents) if not folder.exists()]):
            missing.mkdir(exist_ok=True)
            cleanup.callback(_remove_if_empty, missing)
        if path is None:
            path = _new_folder(kind)
            cleanup.callback(_remove_if_empty, path)
        cleanup.enter_context(_locked(path))
        _clear_partial_files(path)
        cleanup.callback(_clear_partial_files, path)
        yield OutputFolder(path, names)


@contextlib.contextmanager
def output_folder(path: Path | None, kind: str, names: Iterable[str], force: bool) -> Iterator[OutputFolder]:
    """A held folder without earlier results, whose files are published if the block succeeds."""
    with hold_folder(path, kind, names) as folder:
        if not force:
            folder.refuse_to_overwrite()
        yield folder
        folder.finish()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if not _can_lock(folder):
        assume(
            f"{folder} is on a file system without locks. It is assumed that no other command is using it."
        )
        yield
        return
    # The operating system frees this lock when its process dies, so a crash leaves nothing to clear by hand.
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: in use by another Kinweight command that is still running.") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def _can_lock(folder: Path) -> bool:
    """Some network file systems cannot. Trying a file of our own tells that from a lock that is held."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _put_in_place(partial: Path, path: Path) -> None:
    with partial.open("rb+") as file:
        os.fsync(file.fileno())
    partial.replace(path)


def _clear_partial_files(folder: Path) -> None:
    for leftover in folder.glob(_STAGING + "*"):
        shutil.rmtree(leftover, ignore_errors=True)


def _new_folder(kind: str) -> Path:
    for number in itertools.count(1):
        with contextlib.suppress(FileExistsError):
            (folder := DEFAULT_PARENT / f"{kind}-{number}").mkdir()
            break
    return folder


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()

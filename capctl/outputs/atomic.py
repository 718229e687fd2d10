"""Write several files so that either all are whole, or all are as they were."""

import contextlib
import errno
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from capctl.errors import InputError

_STAGED = re.compile(r"\.capctl-[0-9a-f]{12}\.tmp")
# A virus scanner may hold a file for a moment, so a rename is tried again this many times.
_TRIES = 5
_DAY = 86_400


def _staged_in(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if _STAGED.fullmatch(path.name)]


@contextlib.contextmanager
def _staging_in(folder: Path) -> Iterator[None]:
    """Remove what killed runs left in a folder, and keep other runs from removing ours.

    A run holds a shared lock on the folder while it has files staged there, and the system frees
    the lock of a run that dies. So whoever can lock the folder alone knows that none is in use.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            # It has no such lock, but no run takes a day.
            with contextlib.suppress(OSError):
                for path in _staged_in(folder):
                    if time.time() - path.stat().st_mtime > _DAY:
                        path.unlink()
        else:
            import fcntl

            with contextlib.suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                with contextlib.suppress(OSError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    for path in _staged_in(folder):
                        path.unlink()
                # Not for ever, since the caller may have locked the folder around this very run.
                for _ in range(100):
                    with contextlib.suppress(BlockingIOError):
                        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
                        break
                    time.sleep(0.01)
        yield


class _Write:
    """One file's new content and its old, each beside it until every file is in place."""

    def __init__(self, path: Path) -> None:
        self.target = Path(os.path.realpath(path))
        self.new, self.old = (
            self.target.with_name(f".capctl-{secrets.token_hex(6)}.tmp") for _ in range(2)
        )
        # Of the ways to ask, only this one tells a loop of links from a missing file.
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            self.target.stat()
        self.replaces = self.target.exists()
        if self.replaces and not self.target.is_file():
            raise OSError(errno.EISDIR, "it is not a regular file")

    def stage(self, content: bytes) -> None:
        if self.replaces:
            self._keep_old()
        with self.new.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if self.replaces:
            shutil.copymode(self.target, self.new)

    def _keep_old(self) -> None:
        if sys.platform == "win32":
            # This fails if Excel has the file, and so before any other is touched.
            self.target.open("r+b").close()
        else:
            with contextlib.suppress(OSError):
                return os.link(self.target, self.old)
        shutil.copyfile(self.target, self.old)

    def commit(self) -> None:
        for _ in range(_TRIES):
            with contextlib.suppress(PermissionError):
                self.new.replace(self.target)
                return
            time.sleep(0.1)
        self.new.replace(self.target)

    def undo(self) -> None:
        if self.new.exists():
            return
        try:
            if self.replaces:
                self.old.replace(self.target)
            else:
                self.target.unlink()
        except OSError as error:
            kept = self.target.with_name(f"{self.target.name}.before")
            with contextlib.suppress(OSError):
                self.old.replace(kept)
            raise InputError(
                f"Not every file could be written, and {self.target} could not be put back: "
                f"{error.strerror}. If there was an earlier one, it is now {kept.name}."
            ) from None

    def tidy(self) -> None:
        for path in (self.new, self.old):
            with contextlib.suppress(OSError):
                path.unlink()


def _cause(error: OSError, path: Path, *, is_staged: bool) -> str:
    if error.errno == errno.EEXIST:
        return "a file stands where its folder should"
    is_refused = isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)
    if is_refused and (is_staged or sys.platform == "win32") and os.path.isfile(path):  # noqa: PTH113
        return f"it is open in another program, such as Excel, or is read-only. Close {path.name}"
    return str(error.strerror)


def write_all(files: Mapping[Path, bytes]) -> None:
    """Stage every file beside its target, and then rename each into place, or undo them all."""
    writes: dict[Path, _Write] = {}
    path, is_staged, folders = Path(), False, set[Path]()
    try:
        with contextlib.ExitStack() as cleaning, contextlib.ExitStack() as undoing:
            for path, content in files.items():
                writes[path] = write = _Write(path)
                if (folder := write.target.parent) not in folders:
                    folder.mkdir(parents=True, exist_ok=True)
                    cleaning.enter_context(_staging_in(folder))
                    folders.add(folder)
                cleaning.callback(write.tidy)
                write.stage(content)
            is_staged = True
            for path in files:
                undoing.callback(writes[path].undo)
                writes[path].commit()
            undoing.pop_all()
    except OSError as error:
        cause = _cause(error, path, is_staged=is_staged)
        raise InputError(f"{path} cannot be written: {cause}. No file was changed.") from None

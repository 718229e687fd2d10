"""Write several files so that each is either whole or as it was."""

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


@contextlib.contextmanager
def _staging_in(folder: Path) -> Iterator[None]:
    """Remove what killed runs left in a folder, and keep other runs from removing ours.

    A run holds a shared lock on the folder while it has files staged there, and the system frees
    the lock of a run that dies. So whoever can lock the folder alone knows that none is in use.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                with contextlib.suppress(OSError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    for path in folder.iterdir():
                        if _STAGED.fullmatch(path.name):
                            path.unlink()
                # Not for ever, since the caller may have locked the folder around this very run.
                for _ in range(100):
                    with contextlib.suppress(BlockingIOError):
                        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
                        break
                    time.sleep(0.01)
        yield


def write_all(files: Mapping[Path, bytes]) -> None:
    """Every file is staged beside its target before any is renamed into place."""
    staged: dict[Path, Path] = {}
    path, locks = Path(), contextlib.ExitStack()
    try:
        for path, content in files.items():
            target = Path(os.path.realpath(path))
            # Of the ways to ask, only this one tells a loop of links from a missing file.
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                target.stat()
            if target.exists() and not target.is_file():
                raise OSError(errno.EISDIR, "it is not a regular file")
            target.parent.mkdir(parents=True, exist_ok=True)
            if not any(each.parent == target.parent for each in reversed(staged)):
                locks.enter_context(_staging_in(target.parent))
            staged[target] = target.with_name(f".capctl-{secrets.token_hex(6)}.tmp")
            with staged[target].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, staged[target])
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        cause = (
            "a file stands where its folder should"
            if error.errno == errno.EEXIST
            else error.strerror
        )
        raise InputError(f"{path} cannot be written: {cause}.") from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()
        locks.close()

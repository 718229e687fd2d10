"""Results kept on disk. One that is missing, damaged or cannot be written costs only time."""

import contextlib
import os
import time
import zlib
from pathlib import Path

_DAY = 86_400
# An entry goes once it has not been used for a quarter, since some runs are made only that often.
_UNUSED_DAYS = 100
# Above this size, the entries that were used longest ago go too. Years of files take a tenth of it.
_MOST_BYTES = 250_000_000
# Old entries are looked for once a day, and whenever an entry of this size is stored.
_LARGE_BYTES = 1_000_000
_CLEARED = "last-cleared"


def _folder() -> Path:
    named = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(named or Path.home() / ".cache") / "capctl"


def _checksum(key: str, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(os.fsencode(key))).to_bytes(4)


def load(key: str) -> bytes | None:
    """Return what is stored under a key, if it is there and whole, and mark it as used."""
    content = None
    with contextlib.suppress(OSError, RuntimeError), (_folder() / key).open("rb") as stream:
        checksum, stored = stream.read(4), stream.read()
        if checksum == _checksum(key, stored):
            content = stored
            if time.time() - os.fstat(stream.fileno()).st_mtime > _DAY:
                os.utime(stream.name)
    return content


def store(key: str, content: bytes) -> None:
    """Keep some bytes under a key, and clear out old entries if that is due."""
    with contextlib.suppress(OSError, RuntimeError):
        folder = _folder()
        path, cleared = folder / key, folder / _CLEARED
        path.parent.mkdir(parents=True, exist_ok=True)
        # A torn write fails its checksum and is made again, so this needs no atomic rename.
        path.write_bytes(_checksum(key, content) + content)
        due = not cleared.exists() or time.time() - cleared.stat().st_mtime > _DAY
        if due or len(content) > _LARGE_BYTES:
            cleared.touch()
            _clear_old_entries(folder)


def remove(key: str) -> None:
    """Forget an entry that will not be wanted again."""
    with contextlib.suppress(OSError, RuntimeError):
        (_folder() / key).unlink()


def _clear_old_entries(folder: Path) -> None:
    entries = []
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names):
            with contextlib.suppress(OSError):
                stat = path.lstat()
                entries.append(((time.time() - stat.st_mtime) / _DAY, stat.st_size, path))
    kept_bytes = 0
    for age, size, path in sorted(entries):
        kept_bytes += size
        if age > _UNUSED_DAYS or (kept_bytes > _MOST_BYTES and age > 1):
            key = path.relative_to(folder).as_posix()
            # The checksum shows that capctl wrote the file. Nothing else is ever deleted.
            if load(key) is not None:
                remove(key)

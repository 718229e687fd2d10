"""Results kept on disk. One that is missing, damaged or cannot be written costs only time."""

import contextlib
import os
import zlib
from pathlib import Path


def _path(key: str) -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "capctl" / key


def _checksum(key: str, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(key.encode())).to_bytes(4)


def load(key: str) -> bytes | None:
    with contextlib.suppress(OSError, RuntimeError):
        stored = _path(key).read_bytes()
        if stored[:4] == _checksum(key, content := stored[4:]):
            return content
    return None


def store(key: str, content: bytes) -> None:
    """A torn write fails its checksum and is made again, so this needs no atomic rename."""
    with contextlib.suppress(OSError, RuntimeError):
        _path(key).parent.mkdir(parents=True, exist_ok=True)
        _path(key).write_bytes(_checksum(key, content) + content)

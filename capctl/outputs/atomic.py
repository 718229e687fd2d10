"""Write several files so that each is either whole or as it was."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from capctl.errors import InputError


def write_all(files: Mapping[Path, bytes]) -> None:
    """Every file is staged beside its target before any is renamed into place."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in files.items():
            target = path.resolve()
            if target.exists() and not target.is_file():
                raise OSError(errno.EISDIR, "it is not a regular file")
            target.parent.mkdir(parents=True, exist_ok=True)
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

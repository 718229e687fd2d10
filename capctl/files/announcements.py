"""Read the files of --announcements."""

from pathlib import Path

import pandas as pd

from capctl.files.run_inputs import Inputs
from capctl.inputs.announcements import Announcement, read_announcements
from capctl.tables import content
from capctl.tables.paths import files_within

# A saved page, with its pictures in it, is far smaller than this.
_LIMITS = content.Limits("announcements", 100_000_000, 1_000_000)


def read_announcement_files(inputs: Inputs) -> list[Announcement]:
    """Return the rows of every file, for every index."""
    found: list[Announcement] = []
    for source in inputs.request.announcements:
        if isinstance(source, pd.DataFrame):
            found += read_announcements(source, "the announcements DataFrame", inputs.reader)
            continue
        paths = _pages_in(Path(source)) if Path(source).is_dir() else [Path(source)]
        if not paths:
            # A settings file names the folder before S&P has announced anything.
            inputs.notices.record(f"{source} has no announcement in it yet.")
        for path in paths:
            inputs.paths_read.append(path)
            data, _ = inputs.read_bytes(path, _LIMITS)
            for file, part in content.unpacked(data, inputs.label(path), _LIMITS):
                found += read_announcements(part, file, inputs.reader)
                inputs.notices.account.offer(file, "it has no change to the indices of this run")
    return found


def _pages_in(folder: Path) -> list[Path]:
    """Return a folder's files, less the pictures and scripts that a browser saves beside a page."""
    return [
        path
        for path in files_within(folder)
        if not any(part.endswith("_files") for part in path.parent.relative_to(folder).parts)
    ]

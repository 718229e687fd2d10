"""Read the files of --announcements."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.inputs.announcements import Announcement, Unread, read_announcements
from capctl.notices import Notices
from capctl.tables import content
from capctl.tables.paths import files_within
from capctl.words import listing

# A saved page, with its pictures in it, is far smaller than this.
_LIMITS = content.Limits("announcements", 100_000_000, 1_000_000)
_Page = tuple[str, bytes | pd.DataFrame]


@dataclass
class Announcements:
    """The rows of every file, for every index."""

    rows: list[Announcement] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)

    def warn_of_unread(self, since: date, notices: Notices) -> None:
        """Warn of the rows that cannot be read, unless they are past or another row has the stock.

        S&P announces some changes with the date still to come, and gives that on a later page.
        """
        dated = {each.ticker for each in self.rows}
        in_order = sorted(self.rows, key=lambda each: each.first_open)
        last_of = {each.file: each.first_open for each in in_order}
        for row in self.unread:
            notices.account.pass_over(row.file, row.said)
            is_past = (row.day or last_of.get(row.file, since)) < since
            if not (is_past or (row.day is None and row.ticker in dated)):
                said = "has rows that are left out"
                notices.warn("announcement-row", said, [row.said], file=row.file)


def read_announcement_files(inputs: Inputs) -> Announcements:
    """Read every file. One that is of no use is an error only if it was named outright."""
    found = Announcements()
    for source in inputs.request.announcements:
        if isinstance(source, pd.DataFrame):
            _read(inputs, ("the announcements DataFrame", source), found, is_named=True)
        elif not Path(source).is_dir():
            for page in _pages(inputs, Path(source)):
                _read(inputs, page, found, is_named=True)
        else:
            _read_folder(inputs, source, found)
    return found


def _read_folder(inputs: Inputs, source: str | os.PathLike[str], found: Announcements) -> None:
    folder = Path(source)
    # A browser saves a page's pictures and scripts in a folder beside it.
    paths = [
        path
        for path in files_within(source)
        if not any(part.endswith("_files") for part in path.parent.relative_to(folder).parts)
    ]
    if not paths:
        # A settings file names the folder before S&P has announced anything.
        inputs.notices.record(f"{folder} has no announcement in it yet.")
    for path in paths:
        try:
            for page in _pages(inputs, path):
                _read(inputs, page, found, is_named=False)
        except InputError as error:
            inputs.notices.account.pass_over(inputs.label(path), error.brief)
            inputs.notices.warn("announcement-file", f"{error.brief} It is passed over.")


def _pages(inputs: Inputs, path: Path) -> Iterator[_Page]:
    inputs.paths_read.append(path)
    data, _ = inputs.read_bytes(path, _LIMITS)
    inputs.notices.account.offer(inputs.label(path), "it has no change to the indices of this run")
    return content.unpacked(data, inputs.label(path), _LIMITS)


def _read(inputs: Inputs, page: _Page, found: Announcements, *, is_named: bool) -> None:
    file, data = page
    rows, unread = read_announcements(data, file, inputs.reader)
    if is_named and not rows:
        faults = listing(each.said for each in unread)
        raise InputError(f"{file} has no row that can be read: {faults}.")
    found.rows += rows
    found.unread += unread

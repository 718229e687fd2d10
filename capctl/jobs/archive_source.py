"""Which archive a run uses, if any."""

from pathlib import Path

from capctl.errors import InputError
from capctl.jobs.job import Job
from capctl.tables.reader import Source


def archive_of(job: Job) -> Source | None:
    """A data folder's snapshots come before its archive, as they did before it had one."""
    options, folder = job.options, job.folder
    if options.archive is not None and options.snapshot is not None:
        raise InputError("--archive and --snapshot both give the constituents. Give one.")
    if options.archive is not None or options.snapshot is not None or not folder:
        return options.archive
    if (path := in_folder(job)) and (folder.snapshot_dates or folder.snapshot("")):
        if not job.sample:
            job.notices.note(
                f"{path} is not used beside snapshots, unless it is given as --archive."
            )
        return None
    return path


def in_folder(job: Job) -> Path | None:
    if job.folder and (job.folder.path / "archive").is_dir():
        return job.folder.path / "archive"
    return job.from_folder("archive")

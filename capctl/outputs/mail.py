"""What is forwarded says what it is and what was doubtful, and has no local path in it."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from capctl.errors import InputError
from capctl.jobs.forecast import Forecast
from capctl.jobs.job import Job
from capctl.outputs.document import Block, Heading, Text
from capctl.outputs.report import page
from capctl.outputs.views.common import banner
from capctl.outputs.views.note import note
from capctl.outputs.views.sheets import sheets
from capctl.outputs.workbook import workbook
from capctl.words import count

_PAGES = (".html", ".htm")


def _without_paths(job: Job, text: str) -> str:
    """Each input goes by its own name alone."""
    given = {*map(job.label, job.paths_read), *(file for _, file in job.reader.hashes)}
    given |= {str(job.folder.path)} if job.folder else set()
    given |= {
        os.fspath(each)
        for each in (*job.options.current, *job.options.prices)
        if isinstance(each, str | os.PathLike)
    }
    paths = sorted((each for each in given if os.sep in each), key=len, reverse=True)
    return (
        re.sub("|".join(map(re.escape, paths)), lambda found: Path(found[0]).name, text)
        if paths
        else text
    )


def _ending(job: Job) -> dict[str, list[Text]]:
    inputs = [f"{kind.capitalize()}: {file}" for kind, file in sorted(job.reader.hashes)]
    sections = {
        "Warnings": [Text(_without_paths(job, text), "notice") for text in job.notices.warnings],
        "Inputs": [
            Text(_without_paths(job, text), "faint") for text in (*inputs, *job.notices.notes)
        ],
    }
    return {name: texts for name, texts in sections.items() if texts}


def page_of(job: Job, body: Sequence[Block]) -> str:
    title = next(block.text for block in body if isinstance(block, Heading))
    ending: list[Block] = []
    for name, texts in _ending(job).items():
        ending += [Heading(name), *texts]
    return page(
        "Sample: " * job.sample + title, [*banner(job.sample, job.scenario), *body, *ending]
    )


def caution(job: Job) -> list[Text]:
    text = (
        f"Read the {count(len(job.notices.warnings), 'warning')} at the end before you act on this."
    )
    return [Text(text, "notice")] * bool(job.notices.warnings)


def require_page(path: str, *others: str) -> bool:
    """Whether --report names a page. If not, it must end in one of `others`."""
    suffix = Path(path).suffix.lower()
    if suffix not in (*_PAGES, *others):
        raise InputError(f'--report "{path}" must end in {" or ".join([".html", *others])}.')
    return suffix in _PAGES


def forecast_report(job: Job, forecast: Forecast, path: str) -> bytes:
    if require_page(path, ".xlsx"):
        return page_of(job, note(forecast, caution(job))).encode(errors="replace")
    ending = [
        text
        for name, texts in _ending(job).items()
        for text in (Text(name, "strong"), *texts, Text(""))
    ]
    return workbook(sheets(forecast, banner(job.sample, job.scenario), caution(job), ending))

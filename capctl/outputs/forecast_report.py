"""Assemble a page or a workbook for forwarding. It carries the warnings, and no local path."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from capctl.analysis.outlook import Forecast
from capctl.errors import InputError
from capctl.files.provenance import Provenance
from capctl.notices import Level, worded
from capctl.outputs.document import Block, Heading, Text
from capctl.outputs.report import page
from capctl.outputs.views.common import banner
from capctl.outputs.views.note import note
from capctl.outputs.views.sheets import sheets
from capctl.outputs.workbook import workbook
from capctl.words import count, listing

_PAGES = (".html", ".htm")


def _without_paths(origin: Provenance, text: str) -> str:
    """Return the text with each input called by its own name alone."""
    labels = {*origin.labels, *(each.file for each in origin.files)}
    # On Windows, one path may be spelled with either slash, or with both.
    slash = f"[{re.escape(os.sep)}/]"
    parts = (re.split(slash, each) for each in sorted(labels, key=len, reverse=True))
    if not (paths := [slash.join(map(re.escape, each)) for each in parts if each[1:]]):
        return text
    return re.sub("|".join(paths), lambda found: Path(found[0]).name, text)


def _ending(origin: Provenance) -> dict[str, list[Text]]:
    files: dict[str, list[str]] = {}
    for each in origin.files:
        files.setdefault(each.kind.capitalize(), []).append(each.file)
    inputs = [f"{kind}: {listing(names)}" for kind, names in files.items()]
    doubts = worded(origin.notices, Level.WARNING, plain=True)
    notes = worded(origin.notices, Level.NOTE, Level.RECORD, plain=True)
    sections = {
        "Warnings": [Text(_without_paths(origin, text), "notice") for text in doubts],
        "Inputs": [Text(_without_paths(origin, text), "faint") for text in (*inputs, *notes)],
    }
    return {name: texts for name, texts in sections.items() if texts}


def page_of(origin: Provenance, body: Sequence[Block]) -> str:
    title = next(block.text for block in body if isinstance(block, Heading))
    ending: list[Block] = []
    for name, texts in _ending(origin).items():
        ending += [Heading(name), *texts]
    return page(f"Sample: {title}" if origin.sample else title, [*banner(origin), *body, *ending])


def caution(origin: Provenance) -> list[Text]:
    warnings = count(len(origin.warnings), "warning") if origin.warnings[1:] else "warning"
    text = f"Read the {warnings} at the end before you act on this."
    return [Text(text, "notice")] if origin.warnings else []


def require_page(path: str, *others: str) -> bool:
    """Whether --report names a page. If not, it must end in one of `others`."""
    suffix = Path(path).suffix.lower()
    if suffix not in (*_PAGES, *others):
        raise InputError(f'--report "{path}" must end in {" or ".join([".html", *others])}.')
    return suffix in _PAGES


def forecast_report(origin: Provenance, forecast: Forecast, path: str) -> bytes:
    if require_page(path, ".xlsx"):
        return page_of(origin, note(forecast, caution(origin))).encode(errors="replace")
    ending = [
        text
        for name, texts in _ending(origin).items()
        for text in (Text(name, "strong"), *texts, Text(""))
    ]
    return workbook(sheets(forecast, banner(origin), caution(origin), ending))

"""The end of every command: the last checks, then the files, then the screen."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from capctl.cli import console
from capctl.jobs.job import Job, Options
from capctl.outputs.document import Block
from capctl.outputs.files import Files, marks
from capctl.outputs.views.common import banner
from capctl.tables.reader import Source
from capctl.words import count, listing


class Delivery:
    def __init__(self, given: dict[str, Any], *subjects: Source | None) -> None:
        """`given` holds the shared options, as Click passes them."""
        self.as_json = given.pop("as_json")
        self.job = Job(Options(**given), *subjects)
        self.files = Files(self.job)
        self.job.progress = self._progress = console.Progress()
        context = click.get_current_context()
        context.meta["warnings"] = self.job.notices
        context.call_on_close(self._progress.close)

    def report(self, path: str | None, blocks: Callable[[], Sequence[Block]]) -> None:
        if path is None:
            return
        from capctl.outputs import mail

        mail.require_page(path)
        page = mail.page_of(self.job, [*mail.caution(self.job), *blocks()])
        self.files.add_report(path, page.encode(errors="replace"))

    def finish(
        self,
        blocks: Callable[[], Sequence[Block]],
        records: Callable[[], list[dict[str, Any]]],
        *,
        as_list: bool = False,
    ) -> None:
        job = self.job
        self._progress.close()
        job.finish()
        written = self.files.commit()
        if self.as_json:
            extra = marks(job) | {"files": [str(path) for path in written]}
            console.show_json([record | extra for record in records()], as_list=as_list)
            for each in banner(job.sample, job.scenario):
                console.tell("Note", each.text)
        else:
            console.show([*banner(job.sample, job.scenario), *blocks()])
        for label, texts in (("Note", job.notices.notes), ("Warning", job.notices.warnings)):
            for text in texts:
                console.tell(label, text)
        if len(written) > 3:
            console.tell("", f"Wrote {count(len(written), 'file')}: {listing(written, 2)}")
        elif written:
            console.tell("", f"Wrote {listing(written)}")

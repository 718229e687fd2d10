"""Both ends of every command: first the request, and last the checks, files and screen."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import click

from capctl.cli import console
from capctl.cli.command import request_of
from capctl.errors import InputError
from capctl.files.provenance import Provenance
from capctl.files.run_inputs import Inputs
from capctl.notices import Level, worded
from capctl.outputs.document import Block
from capctl.outputs.files import Files, Part
from capctl.outputs.views.common import banner
from capctl.words import count, listing


class Delivery:
    def __init__(self, given: dict[str, Any], *subjects: str | None) -> None:
        """`given` holds the request's options, as Click passes them."""
        self.request, self._progress = request_of(given, *subjects), console.Progress()
        self.inputs, context = Inputs(self.request, self._progress), click.get_current_context()
        context.meta["notices"] = self.inputs.notices
        context.call_on_close(self._progress.close)
        for text in context.meta.get("repeats", ()):
            self.inputs.notices.warn("repeated-option", text)

    @cached_property
    def origin(self) -> Provenance:
        """Where the result came from. Asking for this, or for `files`, ends the reading."""
        return self.inputs.finish()

    @cached_property
    def files(self) -> Files:
        return Files(self.origin)

    def write(self, path: str | None, parts: Sequence[Part]) -> None:
        """Plan tables for a file or a folder. With no path, they go in the working folder."""
        self.files.add(path, parts, self.request.format)

    def offer(self, parts: Sequence[Part]) -> None:
        """Plan tables that are written only if --out asks for them."""
        if self.request.out is not None:
            self.write(self.request.out, parts)

    def report(self, blocks: Callable[[], Sequence[Block]]) -> None:
        for path in self.request.report:
            from capctl.outputs.forecast_report import caution, page_of, require_page

            require_page(path)
            page = page_of(self.origin, [*caution(self.origin), *blocks()])
            self.files.add_report(path, page.encode(errors="replace"))

    def finish(
        self,
        blocks: Callable[[], Sequence[Block]],
        records: Callable[[], list[dict[str, Any]]],
        *,
        as_list: bool = False,
    ) -> None:
        """Write the files, and then show the result as `blocks`, or with --json as `records`."""
        self._progress.close()
        origin, written = self.origin, self.files.commit()
        if self.request.as_json:
            extra = origin.marks | {"files": [str(path) for path in written]}
            console.show_json([record | extra for record in records()], as_list=as_list)
            for each in banner(origin):
                console.tell("Note", each.text)
        else:
            console.show([*banner(origin), *blocks()])
        for level in (Level.NOTE, Level.WARNING):
            for text in worded(origin.notices, level):
                console.tell(level, text)
        if len(written) > 3:
            console.tell("", f"Wrote {count(len(written), 'file')}: {listing(written, 2)}")
        elif written:
            console.tell("", f"Wrote {listing(written)}")
        if stopped := self.inputs.stopped:
            raise InputError(f"There is no result for {listing(dict.fromkeys(stopped), None)}.")

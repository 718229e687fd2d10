"""Both ends of every command: first the request, and last the checks, files and screen."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import click

from capctl.cli import console
from capctl.errors import InputError
from capctl.files.provenance import Provenance
from capctl.files.run_inputs import Inputs
from capctl.options.request import Request
from capctl.outputs.document import Block
from capctl.outputs.files import Files
from capctl.outputs.views.common import banner
from capctl.words import count, listing


class Delivery:
    def __init__(self, given: dict[str, Any], *subjects: str | None) -> None:
        """`given` holds the request's options, as Click passes them."""
        self.as_json, self._progress = given.pop("as_json"), console.Progress()
        named = [each for each in subjects if each is not None]
        context = click.get_current_context()
        try:
            request = Request.of(**given, subjects=named, config=context.meta.get("config"))
        except InputError as error:
            if str(error).partition(":")[0].removeprefix("--") in context.meta.get(
                "configured", ()
            ):
                raise InputError(f"{context.meta['config']}, {str(error)[2:]}") from None
            raise
        self.inputs = Inputs(request, self._progress)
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

    def report(self, path: str | None, blocks: Callable[[], Sequence[Block]]) -> None:
        if path is None:
            return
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
        if self.as_json:
            extra = origin.marks | {"files": [str(path) for path in written]}
            console.show_json([record | extra for record in records()], as_list=as_list)
            for each in banner(origin):
                console.tell("Note", each.text)
        else:
            console.show([*banner(origin), *blocks()])
        for label, texts in (("Note", origin.notes_to_show), ("Warning", origin.warnings)):
            for text in texts:
                console.tell(label, text)
        if len(written) > 3:
            console.tell("", f"Wrote {count(len(written), 'file')}: {listing(written, 2)}")
        elif written:
            console.tell("", f"Wrote {listing(written)}")

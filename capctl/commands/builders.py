"""Give each index of a run its inputs. With --downloads, they differ from one index to the next."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from capctl.commands.index_builder import IndexBuilder
from capctl.errors import InputError
from capctl.files.holdings import read_held
from capctl.files.run_inputs import Inputs
from capctl.market.holdings import Holdings
from capctl.rulebook.index import Index

if TYPE_CHECKING:
    from capctl.files.downloads import Download, Downloads, Sources


class Builders:
    """Gives each index its builder. Those that take the same files share one, and its timeline."""

    def __init__(
        self,
        inputs: Inputs,
        indices: Sequence[Index],
        fund_sizes: Mapping[str, float | None] | None = None,
        positions: Holdings | None = None,
    ) -> None:
        """`positions` are a fund's own, whose stocks must be on the timeline too."""
        self._inputs, self._fund_sizes, self._positions = inputs, fund_sizes or {}, positions
        # By index: its builder, or what it lacks.
        self._of: dict[str, IndexBuilder | InputError] = {}
        if inputs.request.downloads is None:
            shared = IndexBuilder(inputs, indices, self._fund_sizes, positions=positions)
            self._of = dict.fromkeys((each.id for each in indices), shared)
        else:
            self._share_out(downloads_of(inputs), indices)

    def of(self, index: Index) -> IndexBuilder:
        if isinstance(found := self._of[index.id], InputError):
            raise found
        return found

    def can_build(self, index: Index) -> bool:
        return isinstance(self._of[index.id], IndexBuilder)

    def _share_out(self, downloads: "Downloads", indices: Sequence[Index]) -> None:
        from capctl.commands.needs import lacking

        request = self._inputs.request
        own: dict[str, Download] = {}
        groups: dict[tuple[Sources, str], list[Index]] = defaultdict(list)
        for index in indices:
            try:
                month = downloads.month_asked(index)
                is_alone = not request.gives_constituents and index.weighs_by_own_fund(month)
                if error := lacking(downloads, index, by_own_fund=is_alone):
                    raise error
                if file := downloads.own_file(index):
                    own[index.id] = file
            except InputError as error:
                self._of[index.id] = error
                continue
            sources = downloads.sources(index, by_own_fund=is_alone)
            groups[sources, index.id if is_alone else ""].append(index)
        for (sources, alone), members in groups.items():
            inputs = self._inputs.given(**sources.options)
            if alone in own:
                fund = read_held(inputs, own[alone].path, own[alone].day)
                held = filter(None, (*fund, self._positions))
                inputs.stocks_wanted = frozenset(key for each in held for key in each.lines.key)
            builder = IndexBuilder(inputs, members, self._fund_sizes, own, self._positions)
            self._of |= dict.fromkeys((each.id for each in members), builder)
            self._record(sources, members, own)

    def _record(
        self, sources: "Sources", indices: Sequence[Index], own: Mapping[str, "Download"]
    ) -> None:
        """Record for the manifest which option each downloaded file stands in for."""
        inputs = self._inputs
        for option, selection in vars(sources).items():
            for path in selection.files if selection else ():
                inputs.served[inputs.label(path)].add(option)
        for index in (each for each in indices if each.id in own):
            roles = inputs.served[inputs.label(own[index.id].path)]
            if not inputs.request.current:
                roles.add(f"current, for {index.id}")
            if index.definition.own_members and inputs.request.members is None:
                roles.add(f"members, for {index.id}")


def downloads_of(inputs: Inputs) -> "Downloads":
    """Return the folder of --downloads, which is gone through once in a run."""
    # Most runs have none, and need not wait for its modules.
    from capctl.files.downloads import Downloads

    assert inputs.request.downloads is not None
    folder = Path(inputs.request.downloads)
    return inputs.once(Downloads, lambda: Downloads(inputs, folder)).for_run(inputs)

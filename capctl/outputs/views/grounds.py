"""Sentences on what a forecast rests on, what it lacks, and which stocks may leave."""

from collections.abc import Sequence

from capctl.analysis.names import spoken_name
from capctl.forecast.estimates import reviews_floats
from capctl.index.result import Rebalance
from capctl.rulebook.parents import Parent
from capctl.rulebook.share_forecast import forecast_policy
from capctl.words import listing, round_money


def caveat(results: Sequence[Rebalance]) -> str:
    """Return the warning that leads a forecast with no share updates, if it shows any changes."""
    if not any(each.lacks_share_updates and each.current for each in results):
        return ""
    return "The quarter's share updates are not known, so small flows may reverse."


def assumptions(results: Sequence[Rebalance]) -> list[str]:
    """Return what was assumed or inferred for each index, which its first lines must say."""
    said = []
    for each in results:
        if sentences := list(filter(None, (*each.expected.assumed, each.on_market.inferred_tpv))):
            said.append(" ".join([f"{each.index.id}:", *sentences] if results[1:] else sentences))
    return said


def volume_basis(results: Sequence[Rebalance]) -> str:
    days = max(each.volume_days for each in results)
    source = {0: "as given", 1: "from only 1 day"}.get(days, f"its median over {days} days")
    return f"Days of volume set each trade against a day's value traded ({source})."


def watch_list(results: Sequence[Rebalance]) -> list[str]:
    """Name the members that may be dropped, in one sentence for each parent or own list."""
    groups: dict[object, list[Rebalance]] = {}
    for each in results:
        if each.deletion_watch and not (each.counts_are_final or each.expected.is_announced):
            pool = Parent.of(each.index) if each.is_cut_from_parent else each.index.id
            groups.setdefault(pool, []).append(each)
    return list(dict.fromkeys(filter(None, map(_watched, groups.values()))))


def _watched(results: Sequence[Rebalance]) -> str:
    first, staying = results[0], {ticker for each in results for ticker in each.new.lines.ticker}
    names = [
        f"{spoken_name(name, ticker)} ({ticker}, {round_money(size)})"
        for ticker, name, size in first.deletion_watch
        if ticker in staying
    ]
    if not names:
        return ""
    said = f"The smallest members by total market cap may be dropped: {listing(names)}."
    for code, record in forecast_policy().watch.record.items():
        if first.is_cut_from_parent and Parent.of(first.index).is_just(code):
            return f"{said} {record}"
    return said


def grounds(results: Sequence[Rebalance]) -> list[str]:
    """Say what the figures rest on, and what they lack."""
    first, said = results[0], []
    if any(not each.counts_are_final for each in results):
        said.append(f"Members and share counts are those of {first.market.counted_on}.")
        if first.expected.update_files:
            files = (
                "this quarter's and last quarter's"
                if first.expected.update_files > 1
                else "one quarter's"
            )
            said.append(f"Share updates are forecast from {files} market files.")
        elif any(each.lacks_share_updates for each in results):
            said.append("Share updates are not included.")
        if any(doubt.code == "joiner-size" for each in results for doubt in each.doubts):
            said.append(
                "Joiners are sized by their whole market caps, so they may trade much less."
            )
        if reviews_floats(results[0].month):
            said.append(
                "This quarter's review of floats is not forecast, and may move many trades."
            )
    if first.volume_days:
        said.append(volume_basis(results))
    return said

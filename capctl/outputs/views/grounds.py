"""Sentences on what a forecast rests on, what it lacks, and which stocks may leave."""

from collections.abc import Sequence

from capctl.analysis.names import spoken_name
from capctl.forecast.estimates import reviews_floats
from capctl.index.result import Rebalance
from capctl.words import listing, round_money

_WATCH_RECORD = (
    "From 2023 to 2025, such a list at the month end before a rebalance had 22 of the 24 stocks "
    "that were dropped, but most stocks on it stayed."
)


def caveat(results: Sequence[Rebalance]) -> str:
    """Return the warning that leads a forecast with no share updates, if it shows any changes."""
    if not any(each.lacks_share_updates and each.current for each in results):
        return ""
    return "The quarter's share updates are not known, so small flows may reverse."


def volume_basis(results: Sequence[Rebalance]) -> str:
    days = max(each.market.volume_days for each in results)
    source = {0: "as given", 1: "from only 1 day"}.get(days, f"its median over {days} days")
    return f"Days of volume set each trade against a day's value traded ({source})."


def watch_list(results: Sequence[Rebalance]) -> list[str]:
    first = results[0]
    staying = (
        set(first.timeline.market(first.holdings.moment).ticker)
        if first.market.deletion_watch
        else set()
    )
    watched = [each for each in first.market.deletion_watch if each[0] in staying]
    if not watched or all(each.counts_are_final for each in results):
        return []
    names = (
        f"{spoken_name(name, ticker)} ({ticker}, {round_money(size)})"
        for ticker, name, size in watched
    )
    return [
        f"The smallest members by total market cap may be dropped: {listing(names)}. "
        f"{_WATCH_RECORD}"
    ]


def grounds(results: Sequence[Rebalance]) -> list[str]:
    """Say what the figures rest on, and what they lack."""
    market, said = results[0].market, []
    if any(not each.counts_are_final for each in results):
        said.append(f"Members and share counts are those of {market.counted_on}.")
        if market.update_files:
            files = (
                "this quarter's and last quarter's" if market.update_files > 1 else "one quarter's"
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
    if market.volume_days:
        said.append(volume_basis(results))
    return said

"""The forecast for an index that has members of its own, and no parent to follow."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.forecast import listed_sizes
from capctl.forecast.announced import ParentChange
from capctl.forecast.expected import Expected
from capctl.forecast.joiners import Joiner
from capctl.forecast.selection import Selector
from capctl.forecast.sizes import nearest_counts, trusted_count
from capctl.market.actions import Action, Actions, Description
from capctl.market.basis import Basis
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.share_forecast import forecast_policy
from capctl.words import listing

# A member that counts under this part of its shares may be held down by its float.
_THIN = 0.5
_REVIEW = "the review of members"


def forecast_own(
    timeline: Timeline,
    wider: WiderMarket,
    index: Index,
    dates: Dates,
    options: Sequence[ParentChange],
    members: Lines | None,
    notices: Notices,
) -> Expected:
    """Return the changes of members, and the share updates if the index goes by market cap.

    A list of `members` overrules any ranking, and so do the `options`, for the stocks they name.
    """
    eve = close_of(dates.effective_date)
    lines = timeline.market(eve)
    lines = replace(lines, key=timeline.keys_at(lines.security, eve))
    review, selected, assumed = index.review(dates.month), None, []
    joining = {each.key: each for each in options if each.joins}
    leaving = {each.key for each in options if not each.joins}
    newcomers = [[each.ticker] for key, each in joining.items() if key not in lines.row_of]
    if members is not None:
        leaving |= set(lines.key) - set(members.key) - set(joining)
        known = {*lines.key, *joining, *leaving}
        newcomers += [[ticker] for ticker in members.ticker if key_of(ticker) not in known]
    elif review and review.universe:
        snapshot, rule = timeline.snapshots[-1], index.sizing(dates.month)
        # Where floats limit the fund's counts, those no longer show the sizes that are ranked.
        are_listed = snapshot.is_own_fund and not (rule and rule.most_floats)
        listed = dict(zip(snapshot.lines.key, snapshot.lines.shares.tolist(), strict=True))
        selector = Selector(
            wider,
            index,
            dates.month,
            review,
            set(lines.key),
            timeline.data.counted_on,
            notices,
            listed if are_listed else {},
        )
        if outcome := selector.select(joining, leaving):
            selected, companies = outcome
            leaving |= set(selected.leaving)
            newcomers += [[each.label.ticker for each in one.stocks] for one in companies]
    elif not (options or index.rulebook.selection):
        assumed.append(forecast_policy().unchanged_members)

    named = {each.key: each.place for each in options}
    entered = [
        Action(dates.first_open, ticker, "delete", file=named.get(key, _REVIEW))
        for key, ticker in zip(lines.key, lines.ticker, strict=True)
        if key in leaving
    ]
    day = min(dates.reference_date, max([timeline.data.counted_on, *wider.days("price")[-1:]]))
    for classes in newcomers:
        changes = (joining.get(key_of(each)) or _joining(each, dates) for each in classes)
        joiners = [Joiner(timeline, wider, change, day) for change in changes]
        entered += _additions(joiners, index, dates.month, notices)
    expected = _share_updates(timeline, wider, lines, index, dates, notices)
    _note_thin_floats(wider, entered, index, dates, day, notices)
    assumed += _of_thin_members(wider, timeline.snapshots[-1].lines, index, dates, day)
    return replace(expected, entered=entered, selected=selected, assumed=assumed)


def _joining(ticker: str, dates: Dates) -> ParentChange:
    return ParentChange(dates.first_open, ticker, True, file=_REVIEW)


def _additions(
    joiners: Sequence[Joiner], index: Index, month: str, notices: Notices
) -> list[Action]:
    """Return the actions by which one company's classes join."""
    wider, day, tickers = joiners[0].wider, joiners[0].day, [each.change.ticker for each in joiners]
    counts = np.full(len(joiners), np.nan)
    for row, joiner in enumerate(joiners):
        if not joiner.change.given.fmc:
            counts[row] = trusted_count(joiner, tickers[row], joiner.known_close, notices)
    if rule := index.sizing(month):
        lines = Lines.of(tickers, company=tickers[0])
        floats = listed_sizes.floats_of(wider, lines, day)
        counts = listed_sizes.of_classes(wider, lines, counts, floats, rule)
    actions = []
    for joiner, count in zip(joiners, counts.tolist(), strict=True):
        change, fmc = joiner.change, joiner.change.given.fmc
        if not (fmc or count > 0):
            raise InputError(
                f"{change.ticker} joins {index.id}, but no screener's file gives its size. Add "
                f"one, or give its size, as in --add {change.ticker}=24bn."
            )
        line = Description(wider.label(joiner.key, "name"), company=tickers[0], stated_fmc=fmc)
        # Where the other inputs have its closes, the timeline takes them from there.
        quote = None if joiner.key in joiner.timeline.prices.column_of else joiner.close
        if quote and quote.day != day:
            said = f"These joiners have no close of {day}, so an earlier one stands in"
            notices.warn("joiner-close", said, [f"{change.ticker} ({quote.day})"])
        figures = np.nan if fmc else count, quote.value if quote else np.nan
        source = change.file or change.place
        actions.append(Action(change.first_open, change.ticker, "add", *figures, source, line=line))
    return actions


def _share_updates(
    timeline: Timeline,
    wider: WiderMarket,
    lines: Lines,
    index: Index,
    dates: Dates,
    notices: Notices,
) -> Expected:
    """Return the updates of an index whose counts follow the filings up to its reference date."""
    if not (index.sizing(dates.month) and timeline.snapshots[-1].is_own_fund):
        return Expected()
    since = listed_sizes.last_reference_date(index, dates)
    then, now = listed_sizes.update_days(wider, index, dates)
    if not (now and then):
        wanted = [day for day, found in ((since, then), (dates.reference_date, now)) if not found]
        notices.note(
            "Share updates are not forecast. They would be with a screener's file of "
            f"{listing(wanted)}."
        )
        return Expected()
    notices.account.use(wider.names("outstanding", [then, now]))
    changes = listed_sizes.changes_since(wider, lines, then, now)
    rows = np.flatnonzero(changes)
    updates = Actions.of(
        Action(
            dates.first_open,
            lines.ticker[row],
            "shares",
            lines.shares[row] * (1 + changes[row]),
            file=listing(wider.names("outstanding", [now])),
            basis=Basis.FORECAST,
            evidence=f"forecast to move {changes[row]:+.2%}, as its shares outstanding changed "
            f"from {then} to {now}",
        )
        for row in rows
    )
    return Expected(updates, 2, dict(zip(lines.key[rows], changes[rows].tolist(), strict=True)))


def _of_thin_members(
    wider: WiderMarket, lines: Lines, index: Index, dates: Dates, day: date
) -> list[str]:
    """Return a sentence on the members that count far fewer shares than their companies have."""
    rule, codes = index.sizing(dates.month), lines.company_codes()[1]
    if not (rule and rule.most_floats):
        return []
    most = _THIN * nearest_counts(wider, lines, day, Notices())
    counted, held = (
        np.bincount(codes, np.nan_to_num(each))[codes]
        for each in (lines.shares, lines.index_shares / lines.shared_awf())
    )
    # The fund holds little of a capped company too, so there its float must be what no file gives.
    is_unknown = np.isnan(listed_sizes.floats_of(wider, lines, day))
    thin = lines.ticker[(counted < most) | ((held < most) & is_unknown & ~is_unknown.all())]
    said = f"A thin float may limit the size of {listing(thin)}, and its changes are not forecast."
    return [said] if len(thin) else []


def _note_thin_floats(
    wider: WiderMarket,
    entered: Sequence[Action],
    index: Index,
    dates: Dates,
    day: date,
    notices: Notices,
) -> None:
    """Say which joiners' sizes may be limited by a float that no file gives."""
    rule = index.sizing(dates.month)
    joiners = Lines.of([each.ticker for each in entered if each.kind == "add"])
    if rule and rule.most_floats and len(joiners):
        unknown = joiners.ticker[np.isnan(listed_sizes.floats_of(wider, joiners, day))]
        if len(unknown):
            notices.warn(
                "joiner-size",
                f"{index.id} counts at most {rule.most_floats:g} times a company's float. No file "
                "gives the float of these joiners, so a thin one would make them smaller",
                unknown,
                remedy="Add a total-market fund's holdings, such as ITOT's.",
            )

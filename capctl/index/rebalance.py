"""The quarterly rebalance, for every command, and the last step of any other reweighting."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.index.proforma import Portfolio, Rebalance
from capctl.index.ranking import select_by_rank
from capctl.index.setting import Setting
from capctl.index.weights import weigh_lines
from capctl.market.holdings import FORECAST, QUARTERLY, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.market.moments import taken_in
from capctl.market.restating import restated
from capctl.rulebook.index import Dates
from capctl.rulebook.schedule import first_day, month_of, shift_month
from capctl.words import listing


def rebalance(
    setting: Setting,
    dates: Dates,
    held: Holdings | None = None,
    price_date: date | None = None,
    shocks: Mapping[str, float] | None = None,
) -> Rebalance:
    """Weight the first open's members at the reference date's closes, or at an earlier day's.

    `held` is the index before it. `shocks` moves prices, as factors by company.
    """
    index, timeline, moment = setting.index, setting.timeline, taken_in(dates.first_open)
    day = price_date or dates.reference_date
    lines = timeline.lines(moment, day, setting.members.at(moment))
    require_prices(setting, lines, day, dates.effective_date)
    if np.isnan(lines.shares).any() and timeline.closes.entries:
        lines = replace(
            lines,
            shares=np.where(
                np.isnan(lines.shares), lines.fmc / lines.price / lines.iwf, lines.shares
            ),
        )
    lines = with_liquidity(setting, lines, dates)
    if shocks:
        lines = lines.scaled(np.array([shocks.get(name, 1.0) for name in lines.company]))
    current = None
    if held:
        offsets = index.treatment.share_changes == "awf"
        held = restated(timeline, held, moment, takes_up_rights=not offsets)
        current = _current(setting, held, lines, day)
        lines = replace(lines, awf=held.awfs_for(lines))
    if index.selection:
        lines = lines.take(select_by_rank(index.selection, lines, lines.awf > 0))
    stamp = Stamp(
        QUARTERLY, index.method(dates.month).name, dates.reference_date, dates.effective_date
    )
    return conclude(setting, dates.month, stamp, lines, current, day)


def _current(setting: Setting, held: Holdings, lines: Lines, day: date) -> Portfolio:
    """The weights of what is held, at the same prices as the new ones."""
    own = held.lines
    if (leaving := lines.rows(own.key) < 0).any():
        price = own.price.copy()
        quoted = setting.timeline.lines(held.moment, day, own.security[leaving]).price
        price[leaving] = np.where(np.isnan(quoted), price[leaving], quoted)
        held = replace(held, lines=replace(own, price=price))
    weights = held.weights_at(lines)
    if (unknown := np.isnan(weights)).any():
        setting.notices.warn(
            "current-members",
            f"{held.file} holds {listing(own.ticker[unknown], 30)}, which has no price. It leaves "
            "the index, but the current weights and the turnover do not count it.",
        )
    counted = np.flatnonzero(~unknown & (own.awf != 0))
    counted = counted[np.argsort(own.key[counted])]
    return Portfolio(held.lines.take(counted), weights[counted])


def require_prices(setting: Setting, lines: Lines, day: date, effective: date) -> None:
    """Refuse a line that nothing values, and say which joiners lack the day's close."""
    timeline = setting.timeline
    if (lines.quoted == day.toordinal()).all() and not np.isnan(lines.shares).any():
        return
    counted = ~np.isnan(lines.price * lines.shares)
    # An announced addition's FMC is as of the rebalance.
    announced = np.isin(lines.security, list(timeline.closes.entries)) & (lines.stated_fmc > 0)
    # A stated size is of its own day, so it cannot stand beside prices of another.
    moved = counted.any() and all(each.day != day for each in timeline.snapshots)
    if (unsized := ~(counted | announced) if moved else np.isnan(lines.fmc)).any():
        for security in lines.security[unsized].tolist():
            if entry := timeline.closes.entries.get(security):
                raise entry.error(
                    f"an addition needs a price: a `price` column here, or a close by {effective} "
                    "in --prices."
                )
        files = [each.file for each in timeline.snapshots[-1:]] + [timeline.prices.file]
        raise InputError(
            f"There is no price, or no share count, for {listing(lines.ticker[unsized], 30)} in "
            f"{listing(filter(None, files), last='or')}."
        )
    late = lines.quoted > day.toordinal()
    if late.any() and not setting.running:
        timeline.notices.warn(
            "joiner-close",
            f"There is no close of {day} for {listing(first_closes(lines.take(late)), 30)}, so "
            "each has its first close, of the day shown. To correct that, give --prices.",
        )
    elif late.any() and setting.index.steps(month_of(effective)):
        timeline.notices.note(
            "These joiners have no close of the day they are weighted at, and take their first",
            first_closes(lines.take(late)),
        )
    for ticker in lines.ticker[(lines.spun_from != "") & (lines.rows(lines.spun_from) < 0)]:
        timeline.notices.warn(
            "spinoff-close", f"The spin-off {ticker} has no close to weight it by, and gets AWF 1."
        )


def first_closes(lines: Lines) -> list[str]:
    return [
        f"{ticker} ({date.fromordinal(day)})"
        for ticker, day in zip(lines.ticker, lines.quoted, strict=True)
    ]


def with_liquidity(setting: Setting, lines: Lines, dates: Dates) -> Lines:
    """MDVT from volumes, where the snapshot has none or its own is of an earlier quarter."""
    index, timeline, prices = setting.index, setting.timeline, setting.timeline.prices
    needed = "adv" in index.needs(dates.month)
    if not needed and prices.volumes is None:
        return lines
    known = [each for each in timeline.snapshots if each.holds_from <= taken_in(dates.first_open)]
    stale = needed and bool(known) and known[-1].day < dates.review_date
    if stale and index.upcoming(known[-1].day).month < dates.month:
        lines = replace(lines, review_fmc=np.full(len(lines), np.nan))
        if prices.volumes is None:
            timeline.notices.warn(
                "missing-volume",
                f"There are no volumes, so later rebalances reuse the adv of {known[-1].file}.",
            )
    wanted = np.isnan(lines.adv) | stale
    if prices.volumes is None or not wanted.any():
        return lines
    start = first_day(shift_month(month_of(dates.review_date), -2))
    sessions = index.calendar.between(start, dates.review_date)
    median, days = timeline.closes.median_traded(lines.security, sessions)
    wanted &= days > 0
    if needed and (thin := wanted & (days < len(sessions))).any():
        timeline.notices.warn(
            "missing-volume",
            f"{prices.file} lacks some volumes from {start} to {dates.review_date}, so the MDVT "
            f"of {listing(lines.ticker[thin])} rests on fewer than {len(sessions)} sessions.",
        )
    return replace(lines, adv=np.where(wanted, median, lines.adv))


def conclude(
    setting: Setting,
    month: str,
    stamp: Stamp,
    lines: Lines,
    current: Portfolio | None,
    price_date: date,
    *,
    from_current: bool = False,
) -> Rebalance:
    """Weight lines that are already on the right dates. Those with no AWF take the shared one."""
    index = setting.index
    if current is None and "current" in index.needs(month) and stamp.scheduled:
        setting.notices.warn(
            "no-awfs",
            f"{stamp.method} keeps the current AWFs unless they breach a limit, and none were "
            "given, so they are taken as 1. Give --current or an `awf` column.",
        )
    elif current is not None and not (lines.awf > 0).all():
        lines = replace(lines, awf=np.where(lines.awf > 0, lines.awf, lines.shared_awf()))
    tpv = setting.tpv_for(month)
    new = weigh_lines(index, month, lines, tpv, from_current=from_current)
    for warning in new.weighting.warnings if new.weighting else ():
        setting.notices.warn("industry-names", warning)
    status = setting.status | ({FORECAST} if price_date != stamp.reference_date else set())
    own_scale = any(each.is_fund and not each.scaled for each in setting.timeline.snapshots[-1:])
    return Rebalance(index, month, stamp, new, current, tpv, price_date, status, own_scale)

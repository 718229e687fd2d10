"""What each index needs in a folder of downloads, and where to get it."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from capctl.errors import InputError
from capctl.files.downloads import Downloads
from capctl.files.holdings import read_held
from capctl.files.prices import read_closes
from capctl.files.recognition import Role
from capctl.forecast.estimates import best_day
from capctl.forecast.universe import NEAR
from capctl.index.liquidity import review_sessions
from capctl.rulebook.funds import ParentFund, fund_policy
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.schedule import last_day, month_of, shift_month
from capctl.words import for_the_shell

# A total-market fund's floats serve for about this long.
_FLOATS_LAST = timedelta(150)


class Need(NamedTuple):
    """A file that the folder lacks. Without an optional one, the forecast is only less good."""

    what: str
    where: str
    is_optional: bool = False
    link: str | None = None


def lacking(downloads: Downloads, index: Index, *, by_own_fund: bool) -> InputError | None:
    """Return an error that names the file without which an index cannot be run, if it lacks one."""
    request, missing = downloads.inputs.request, []
    has_own = downloads.own_file(index) or request.current
    has_list = request.members is not None or index.definition.tickers
    has_members = has_own or request.gives_constituents or (has_list and not by_own_fund)
    if index.definition.own_members and not has_members:
        missing.append(f"the holdings of the fund {fund_policy().own_ticker(index.definition)}")
    if not (by_own_fund or request.gives_constituents or downloads.parent_fund(index)):
        funds = fund_policy().funds_for(index.definition)
        if not funds:
            return InputError(
                f"No one fund holds {index.id}'s parent. Give --snapshot or --archive."
            )
        missing.append(f"{funds[0].ticker}'s holdings, for the companies' sizes")
    if by_own_fund and request.date and "adv" in index.needs(downloads.month_asked(index)):
        is_quoted = request.market or downloads.having(Role.SCREENER)
        if not (is_quoted or _has_history(downloads, index)):
            missing.append("its stocks' daily closes and volumes")
    if not missing:
        return None
    typed = for_the_shell("capctl", "downloads", downloads.name, "--index", index.id)
    return InputError(
        f"{index.id} needs {' and '.join(missing)}, which {downloads.name} lacks. "
        f"`{typed}` says where to get each file."
    )


def _has_history(downloads: Downloads, index: Index) -> bool:
    """Whether there are daily closes, and of this index's stocks if those are known."""
    files, own = downloads.sources(index, by_own_fund=True).prices, downloads.own_file(index)
    if not (files and own):
        return bool(files or downloads.inputs.request.prices)
    inputs = downloads.inputs.quietly(prices=(files,))
    keys = read_held(inputs, own.path)[0].lines.key
    inputs.stocks_wanted = frozenset(keys)
    return bool(read_closes(inputs).covering(keys))


def needs(downloads: Downloads, index: Index, newest: date) -> Iterator[Need]:
    """Yield what an index lacks for its next rebalance, but for the days of its parent's fund."""
    dates = index.upcoming(newest + timedelta(1))
    last = index.dates(index.month_before(dates.month) or dates.month)
    by_own_fund = index.weighs_by_own_fund(dates.month)
    if index.definition.own_members:
        yield from _own_file(downloads, index, last)
    if not by_own_fund:
        yield from _for_a_parent(downloads, index, dates, last, newest)
    elif index.sizing(dates.month):
        yield from _for_ranking(downloads, index, dates, last, newest)
    else:
        yield from _for_liquidity(downloads, index, last, newest)


def _own_file(downloads: Downloads, index: Index, last: Dates) -> Iterator[Need]:
    own, ticker = downloads.own_file(index), fund_policy().own_ticker(index.definition)
    if not own or (own.day and own.day < last.effective_date):
        site = fund_policy().sites.get(index.rulebook.family, "its issuer's site")
        yield Need(
            f"{ticker}'s newest holdings, for the members and the current weights",
            f"Download them from {ticker}'s page at {site}. If the file does not name its fund, "
            f"put the line `Ticker: {ticker}` at its top.",
        )


def _fund(fund: ParentFund, why: str, day: date, *, is_optional: bool) -> Need:
    link = fund_policy().link_to(fund, day)
    return Need(f"{fund.ticker}'s holdings of {day}, {why}", "", is_optional, link)


def _screener(
    downloads: Downloads, day: date, why: str, newest: date, *, is_optional: bool = True
) -> Iterator[Need]:
    """Yield the need of a screener's file near a day, unless there is one."""
    days = [each.day for each in downloads.having(Role.SCREENER, Role.PRICES_AND_CAPS)]
    # One that has no date is dated by its closes, which only the newest day's files can do.
    if not any(abs((each or newest) - day) <= NEAR for each in days):
        when = f"of {day}" if day <= newest else f"of {day}, which is still to come"
        source = fund_policy().past_screener if newest - day > NEAR else fund_policy().screener
        where = f"{source} Put the day in its name, as in screener_{day}.csv."
        yield Need(f"A screener's export {when}, {why}", where, is_optional or day > newest)


def _for_a_parent(
    downloads: Downloads, index: Index, dates: Dates, last: Dates, newest: date
) -> Iterator[Need]:
    total, totals = fund_policy().total_market[0], fund_policy().total_market
    files = downloads.of_funds(*(each.ticker for each in totals))
    if index.definition.own_members:
        held = {each.day for each in downloads.of_funds(total.ticker)}
        for day in sorted({min(newest, dates.reference_date), newest} - held):
            yield _fund(total, "for the companies' sizes", day, is_optional=False)
    elif not any(each.day and newest - each.day < _FLOATS_LAST for each in files):
        yield _fund(total, "for the floats of the stocks that join", newest, is_optional=True)
    others = downloads.of_funds(*(each.ticker for each in totals if not each.id))
    if "industry" in index.needs(dates.month) and not (others or downloads.having(Role.STOCKS)):
        yield Need("A file with GICS sub-industries", fund_policy().industries)
    if index.treatment.share_changes == "divisor":
        for each in (last, dates):
            day = index.calendar.on_or_before(best_day(each.month))
            yield from _screener(downloads, day, "for the share updates", newest)
    if not (index.definition.own_members or downloads.having(Role.ANNOUNCEMENT)):
        yield Need(
            f"S&P's announcement of the {dates.month} changes, once it is out",
            fund_policy().announcements,
            is_optional=True,
        )


def _for_liquidity(downloads: Downloads, index: Index, last: Dates, newest: date) -> Iterator[Need]:
    if not _has_history(downloads, index):
        start = review_sessions(index, last)[0]
        yield Need(
            f"Its stocks' daily closes and volumes from {start} to {newest}",
            "Save a table of date, ticker, close and volume. In Python: yfinance.download(tickers, "
            f'start="{start}", auto_adjust=False).to_csv("prices.csv")',
        )
    if not downloads.having(Role.SCREENER, Role.PRICES_AND_CAPS):
        yield from _screener(downloads, newest, "for the ownership cap", newest)


def _for_ranking(
    downloads: Downloads, index: Index, dates: Dates, last: Dates, newest: date
) -> Iterator[Need]:
    now = min(newest, dates.reference_date)
    yield from _screener(downloads, now, "for the sizes", newest, is_optional=False)
    review, ranked = index.review(dates.month), index.ranking_day(dates.month)
    # With no review of members, the share updates are all the trades that there are.
    why = "for the share updates"
    yield from _screener(downloads, last.reference_date, why, newest, is_optional=bool(review))
    if review and review.universe and review.ranked and ranked:
        if abs(ranked - now) > NEAR:
            yield from _screener(downloads, ranked, "for the ranks", newest)
        listed = last_day(shift_month(month_of(ranked), -review.universe.listed_months))
        if abs(listed - last.reference_date) > NEAR:
            why = "of every exchange, for who has been listed long enough"
            yield from _screener(downloads, index.calendar.on_or_before(listed), why, newest)
        if any(tier.last_rank for tier in review.take):
            before = index.last_years_ranking_day(dates.month)
            yield from _screener(downloads, before, "for last year's ranks", newest)
    fund = fund_policy().fund[0]
    if not downloads.of_funds(fund.ticker):
        yield _fund(fund, "for share classes and exchanges", newest, is_optional=True)

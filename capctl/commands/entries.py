"""Check that what --add, --delete and --shock name is there to be changed, and say what was."""

from collections.abc import Sequence

from capctl.errors import InputError
from capctl.index.on_market import IndexOnMarket
from capctl.index.result import Rebalance
from capctl.market.actions import Action
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.tickers import key_of
from capctl.options.request import Request
from capctl.rulebook.index import Dates
from capctl.rulebook.parents import Parent
from capctl.words import listing, money, suggestion

# In an index with more lines than this, a newcomer is hardly ever the largest.
_FEW = 10


def refuse_unknown_deletions(request: Request, on_market: IndexOnMarket, dates: Dates) -> None:
    """Refuse a --delete of a stock that no input has."""
    for ticker in request.delete:
        known = _market_before(on_market, dates).ticker
        if key_of(ticker) not in map(key_of, known):
            raise InputError(f"--delete {ticker}: no input has it.{suggestion(ticker, known)}")


def _market_before(on_market: IndexOnMarket, dates: Dates) -> Lines:
    """Return the lines that are in the market now, or will be on the eve of the rebalance."""
    timeline, eve = on_market.timeline, dates.effective_date
    now = timeline.market(close_of(min(timeline.data.counted_on, eve)))
    return now.plus(timeline.market(close_of(eve)))


def _keys_before(result: Rebalance) -> set[str]:
    """Return the keys of the stocks that are in the index or its parent before the rebalance."""
    on_market, eve = result.on_market, close_of(result.stamp.effective_date)
    members = on_market.members.at(eve)
    if on_market.members.lists and result.index.definition.own_members and result.current:
        # Its list has what --add names from the start.
        members = result.current.lines.security
    keys = set(on_market.timeline.keys_at(members, eve))
    if not result.index.definition.own_members:
        lines = _market_before(on_market, result.index.dates(result.month))
        pairs = zip(lines.ticker, lines.parent, strict=True)
        keys |= {key_of(t) for t, parent in pairs if Parent.of(result.index).takes(parent)}
    return keys


def refuse_idle(request: Request, results: Sequence[Rebalance]) -> None:
    """Refuse an option that fits no index of the parent, since it is probably a typing error."""
    notices = results[0].on_market.notices
    if not (request.shock or request.add or request.delete):
        return
    names = listing((each.index.id for each in results), last="or")
    after = {key_of(ticker) for each in results for ticker in each.new.lines.ticker}
    before = {key for each in results for key in _keys_before(each)}
    for option, tickers, among in (
        ("--shock", request.shock, after),
        ("--delete", request.delete, before),
    ):
        for ticker in tickers:
            if key_of(ticker) not in among:
                hint = suggestion(ticker, sorted(among))
                raise InputError(f"{option} {ticker}: it is not in {names}.{hint}")
    early = {each.key for each in _entered(results) if each.date <= results[0].stamp.effective_date}
    for ticker in request.add:
        # It may keep a member that a review by rank would drop.
        if key_of(ticker) in before - early and not any(each.expected.selected for each in results):
            raise InputError(f"--add {ticker}: it is a member already.")
        if key_of(ticker) in after:
            continue
        if any(each.index.definition.parents for each in results):
            notices.note(f"These join the parent index, but not {names}", [ticker])
        else:
            notices.warn("addition-idle", f"{ticker} was added by hand, but does not join {names}.")
    for each in results:
        lines = each.new.lines
        largest = lines.ticker[lines.fmc.argmax()]
        if largest in request.add and request.add[largest].fmc and len(lines) > _FEW:
            notices.warn(
                "addition-size",
                f"{largest}, at the size given, would be the largest line of {each.index.id}.",
                remedy="Check the unit.",
            )


def _entered(results: Sequence[Rebalance]) -> list[Action]:
    return [action for each in results for action in each.expected.entered]


def in_words(request: Request, results: Sequence[Rebalance]) -> str:
    """Return a sentence that says what was entered, if anything was."""
    said = [
        f"{ticker} joins with an FMC of {money(fmc)}" if fmc else f"{ticker} joins"
        for ticker, (fmc, _) in request.add.items()
    ]
    said += [f"{ticker} leaves" for ticker in request.delete]
    options = set(map(key_of, (*request.add, *request.delete)))
    for action in _entered([each for each in results if not each.expected.selected]):
        if action.key not in options:
            when = f" on {action.date}" if action.date <= results[0].stamp.effective_date else ""
            said.append(f"{action.ticker} {'leaves' if action.kind == 'delete' else 'joins'}{when}")
    scales = (f", where {ticker}'s FMC is {money(fmc)}" for ticker, fmc in request.scale.items())
    scale = "".join(scales) if request.add else ""
    return f"Entered as announced: {listing(dict.fromkeys(said), None)}{scale}." if said else ""


def refuse_unknown(tickers: Sequence[str], results: Sequence[Rebalance]) -> None:
    """Refuse a --ticker that no input has."""
    known = results[0].timeline.securities.spelling
    for ticker in tickers:
        if key_of(ticker) not in known:
            raise InputError(
                f"--ticker {ticker}: no input has it.{suggestion(ticker, sorted(known))}"
            )

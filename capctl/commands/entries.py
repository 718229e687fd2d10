"""Check that what --add, --delete and --shock name is there to be changed."""

from collections.abc import Sequence

from capctl.errors import InputError
from capctl.index.result import Rebalance
from capctl.index.setting import Setting
from capctl.market.moments import close_of
from capctl.market.tickers import key_of
from capctl.request import Request
from capctl.rulebook.index import Dates
from capctl.words import listing, money, suggestion

# In an index with more lines than this, a newcomer is hardly ever the largest.
_FEW = 10


def refuse_strangers(request: Request, setting: Setting, dates: Dates) -> None:
    """Refuse a --delete of a stock that no input has."""
    for ticker in request.delete:
        known = setting.timeline.market(close_of(dates.effective_date)).ticker
        if key_of(ticker) not in map(key_of, known):
            raise InputError(f"--delete {ticker}: no input has it.{suggestion(ticker, known)}")


def _members_before(result: Rebalance) -> list[str]:
    setting, eve = result.setting, close_of(result.stamp.effective_date)
    return list(map(key_of, setting.timeline.facts.ticker.at(setting.members.at(eve), eve)))


def refuse_idle(request: Request, results: Sequence[Rebalance]) -> None:
    """Refuse an option that changes none of the results, since it is probably a typing error."""
    if not (request.shock or request.add or request.delete):
        return
    names, notices = (
        listing((each.index.id for each in results), last="or"),
        results[0].setting.notices,
    )
    after = {key_of(ticker) for each in results for ticker in each.new.lines.ticker}
    before = {key for each in results for key in _members_before(each)}
    for option, tickers, among in (
        ("--shock", request.shock, after),
        ("--delete", request.delete, before),
    ):
        for ticker in (each for each in tickers if key_of(each) not in among):
            hint = suggestion(ticker, sorted(among))
            raise InputError(f"{option} {ticker}: it is not in {names}.{hint}")
    for ticker in request.add:
        if key_of(ticker) in before:
            raise InputError(f"--add {ticker}: it is a member already.")
        if key_of(ticker) not in after:
            notices.warn("addition-idle", f"--add {ticker}: it does not join {names}.")
    for each in results:
        lines = each.new.lines
        if (largest := lines.ticker[lines.fmc.argmax()]) in request.add and len(lines) > _FEW:
            notices.warn(
                "addition-size",
                f"--add {largest} would be the largest line of {each.index.id}. Check the unit.",
            )


def in_words(request: Request) -> str:
    """Return a sentence that says what was entered, if anything was."""
    said = [
        f"{ticker} joins with an FMC of {money(fmc)}" if fmc else f"{ticker} joins"
        for ticker, (fmc, _) in request.add.items()
    ]
    said += [f"{ticker} leaves" for ticker in request.delete]
    scales = (f", where {ticker}'s FMC is {money(fmc)}" for ticker, fmc in request.scale.items())
    scale = "".join(scales) if request.add else ""
    return f"Entered as announced: {listing(said, None)}{scale}." if said else ""

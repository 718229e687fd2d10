"""A forecast for programs: its files, what their manifests say, and what --json prints."""

from typing import Any

from capctl.analysis.outlook import Forecast, Outlook
from capctl.analysis.paths import PATHS
from capctl.analysis.since import Chance
from capctl.index.result import Rebalance
from capctl.market.basis import Basis
from capctl.outputs.encoders import records
from capctl.outputs.files import Part
from capctl.outputs.views import rebalance
from capctl.outputs.views.selection import selection_record


def _outcome(outlook: Outlook, text: str, outcome: Chance) -> dict[str, Any]:
    record = {"chance": outcome.chance, "text": text, "weights": outcome.weights}
    if (size := outlook.fund_size) and outlook.result.current:
        changes = outcome.changes.items()
        record["dollars"] = {ticker: round(change * size, 2) + 0.0 for ticker, change in changes}
    return record | {"changes": outcome.changes}


def _forecast_updates(result: Rebalance) -> list[dict[str, Any]]:
    actions = result.timeline.actions.only("shares")
    return [
        {"ticker": each.ticker, "shares": round(each.value), "evidence": each.evidence}
        for each in actions.take(actions.basis == Basis.FORECAST).on(result.new.lines.security)
    ]


def about(outlook: Outlook) -> dict[str, Any]:
    """Return what the manifest says of one index."""
    record = rebalance.about(outlook.result)
    if found := outlook.odds:
        flips = [{"flip": each.changes, "chance": each.chance} for each in found.flips]
        record["odds"] = {
            "sessions": found.sessions,
            "days": found.days,
            "paths": PATHS,
            "flips": flips,
        }
        record["outcomes"] = [
            _outcome(outlook, each.text, chance)
            for each, chance in zip(found.outcomes, outlook.chances, strict=True)
        ]
    if watched := outlook.result.deletion_watch:
        record["deletion_watch"] = [
            {"ticker": each.ticker, "market_cap": each.dollars} for each in watched
        ]
    if selected := outlook.result.expected.selected:
        record["selection"] = selection_record(selected)
    if assumed := outlook.result.expected.assumed:
        record["assumed"] = list(assumed)
    if basis := outlook.result.on_market.inferred_tpv:
        record["tpv_inferred"] = basis
    if updates := _forecast_updates(outlook.result):
        record["forecast_share_updates"] = updates
    record["lacks_share_updates"] = outlook.result.lacks_share_updates
    record["as_of"] = str(outlook.result.as_of)
    if outlook.earlier:
        record["since"] = outlook.earlier.label
    return record


def fund_about(outlook: Outlook) -> dict[str, Any]:
    return {
        "index": outlook.result.index.id,
        "fund_size": outlook.fund_size,
        **outlook.result.labels,
    }


def proforma_part(outlook: Outlook) -> Part:
    return Part(
        rebalance.stem(outlook.result), outlook.table, about(outlook), outlook.result.status
    )


def trades_parts(forecast: Forecast, asked_as: str) -> list[Part]:
    forecast.require_current(asked_as)
    return [
        Part(
            rebalance.stem(each.result, "trades"), each.trades, fund_about(each), each.result.status
        )
        for each in forecast.outlooks
        if each.trades is not None
    ]


def flows_part(forecast: Forecast, asked_as: str) -> Part:
    forecast.require_current(asked_as)
    assert forecast.flows is not None
    funds = {"funds": list(map(fund_about, forecast.traded))}
    status = {word for each in forecast.traded for word in each.result.status}
    return Part(f"{forecast.results[0].month}_flows", forecast.flows, funds, status)


def record(outlook: Outlook, *, explain: bool) -> dict[str, Any]:
    """Return what --json prints."""
    whole = about(outlook) | {"lines": records(outlook.table)}
    if outlook.fund_size:
        whole["trades"] = [] if outlook.trades is None else records(outlook.trades)
    if explain and outlook.causes is not None:
        whole["attribution"] = records(outlook.causes)
    return whole

"""The user's own actions, from whatever was named or is in the data folder."""

from dataclasses import replace

from capctl.files.run_inputs import Inputs
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.market.actions import Actions
from capctl.market.basis import Basis
from capctl.tables.table import Table

_WITH_BASIS = replace(ACTIONS, texts=(*ACTIONS.texts, "basis"))


def read_given_actions(inputs: Inputs) -> Actions:
    files = inputs.request.actions or list(filter(None, [inputs.from_folder("actions")]))
    return Actions.joined(inputs.read(each, _WITH_BASIS, _read_facts) for each in files)


def _read_facts(table: Table) -> Actions:
    """Return a file's actions, less the forecasts that `capctl events` wrote among them."""
    forecast = table.text("basis") == Basis.FORECAST.name.lower()
    if forecast.any():
        table.notices.record(
            "has rows whose basis is forecast, which are not used.", file=table.file
        )
    table.notices.account.offer(table.file, "none of its actions falls in the period of this run")
    return read_actions(table.take(~forecast) if forecast.any() else table)

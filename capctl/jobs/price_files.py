"""The closes of a run, from whatever was named or is in the data folder."""

from pathlib import Path

import pandas as pd

from capctl.inputs.prices import PRICES, read_prices
from capctl.jobs.folder import day_in_name
from capctl.jobs.job import Job
from capctl.market.prices import Prices


def prices_named(job: Job) -> bool:
    return job.options.prices is not None


def read_closes(job: Job) -> Prices:
    """One day's closes with no date are of the day in their file's name, or else stay undated."""
    source = job.options.prices if prices_named(job) else job.from_folder("prices")
    if source is None:
        return Prices()
    prices = job.read(source, PRICES, read_prices)
    day = None if isinstance(source, pd.DataFrame) else day_in_name(Path(source))
    return prices.dated(day) if day else prices

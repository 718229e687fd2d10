"""events: what capctl takes to have happened in an archive, and why."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from capctl.errors import InputError
from capctl.index.proforma import tidy
from capctl.jobs.archive import Archive
from capctl.jobs.archive_source import in_folder
from capctl.jobs.job import Job
from capctl.jobs.timelines import Timelines
from capctl.market.actions import SPLITS, Action
from capctl.market.repeats import once_each

_DETAILS = ("new_ticker", "child", "name", "company", "sector", "industry", "parent", "replaces")

_COLUMNS = (
    *("date", "ticker", "action", "value", "price", *_DETAILS, "iwf", "scale_date"),
    *("doubtful", "source", "evidence"),
)


@dataclass(frozen=True)
class Events:
    archive: str
    first_day: date
    last_day: date
    findings: list[Action]
    # Whether the counts are true ones, by --scale.
    scaled: bool

    @property
    def table(self) -> pd.DataFrame:
        """An actions file. Its counts are on the scale of the fund's file of `scale_date`."""
        rows = [
            {
                "date": str(action.date),
                "ticker": action.ticker,
                "action": "split" if action.kind in SPLITS else action.kind,
                "value": action.value,
                "price": action.price,
                **{name: action.details.get(name, "") for name in _DETAILS},
                "iwf": action.details.get("iwf", float("nan")),
                "scale_date": self._scale_date(action),
                "doubtful": action.doubtful,
                "source": action.file,
                "evidence": action.evidence,
            }
            for action in self.findings
        ]
        table = pd.DataFrame(rows, columns=_COLUMNS)
        return table.assign(
            **{name: tidy(table[name].to_numpy(float)) for name in ("value", "price", "iwf")}
        )

    def _scale_date(self, action: Action) -> str:
        return str(self.first_day) if action.kind in ("add", "shares") and not self.scaled else ""


def events(job: Job, start: date | None, end: date | None) -> Events:
    source = job.options.archive if job.options.archive is not None else in_folder(job)
    if source is None:
        raise InputError(
            "events needs a fund's daily holdings: give --archive, or archive/ in --data."
        )
    timelines = Timelines(job, [])
    archive = Archive(job, source, timelines.prices, once_each(timelines.actions, job.notices))
    derived = archive.between(date.min, date.max, first_scale=True)
    told = (replace(each, evidence=f"given in {each.place}") for each in derived.own)
    findings = [
        each
        for each in (*derived.findings, *told)
        if (start or date.min) <= each.date <= (end or date.max)
    ]
    findings.sort(key=lambda each: (each.moment, each.key))
    return Events(
        archive.name, derived.snapshot.day, derived.last_day, findings, bool(job.options.scale)
    )

"""Draw blocks as one self-contained web page."""

import math
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from capctl import cache
from capctl.outputs.document import Bars, Block, Plot, Text
from capctl.version import __version__
from capctl.words import rate

_MOST_POINTS = 1500


def _ticks(low: float, high: float) -> list[float]:
    """Round values that span the range in about five steps."""
    span = (high - low) or abs(high) / 10 or 1.0
    size = 10 ** math.floor(math.log10(span / 5))
    step = next(size * each for each in (1, 2, 5, 10) if span / (size * each) <= 6)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [round(at * step, 12) for at in range(first, max(last, first + 1) + 1)]


def _bars(chart: Bars) -> dict[str, Any]:
    largest = max(value for _, values in chart.rows for value in values)
    # A limit far above every weight would squash the bars.
    marks = [(label, value) for label, value in chart.marks if value < largest * 4]
    top = max([largest, *(value for _, value in marks)]) * 1.18
    return {"scale": 100 / top, "marks": marks}


def _path(xs: Sequence[float], values: Sequence[float], low: float, high: float) -> str:
    """A long series keeps each stretch's highest and lowest point, so that no spike is lost."""
    stride, points, pen = math.ceil(len(xs) / _MOST_POINTS), [], "M"
    for start in range(0, len(values), stride):
        known = [
            at
            for at in range(start, min(start + stride, len(values)))
            if not math.isnan(values[at])
        ]
        for at in sorted(
            {pick(known, key=values.__getitem__) for pick in (min, max)} if known else ()
        ):
            points.append(f"{pen}{xs[at]:.2f} {(high - values[at]) / (high - low) * 100:.2f}")
            pen = "L"
        pen = pen if known else "M"
    return "".join(points)


def _plot(chart: Plot) -> dict[str, Any]:
    first, last = chart.days[0], chart.days[-1]

    def across(day: date) -> float:
        return (day - first).days / max((last - first).days, 1) * 100

    values = [v for each in chart.series for v in (*each.values, *each.limits) if not math.isnan(v)]
    pad = (max(values) - min(values)) * 0.02
    ticks = _ticks(min(values) - pad, max(values) + pad)
    low, high, xs = ticks[0], ticks[-1], [across(day) for day in chart.days]
    labelled = sorted({chart.days[round((len(chart.days) - 1) * at / 4)] for at in range(5)})
    return {
        "y": [
            ((high - t) / (high - low) * 100, rate(t) if chart.in_percent else f"{t:,.10g}")
            for t in ticks
        ],
        "x": [(across(day), day) for day in labelled],
        "lines": [
            (each.name, _path(xs, each.values, low, high), _path(xs, each.limits, low, high))
            for each in chart.series
        ],
        "events": [(across(day), kind, f"{day}: {text}") for day, kind, text in chart.events],
        "kinds": list(dict.fromkeys(kind for _, kind, _ in chart.events)),
    }


class _Compiled(jinja2.BytecodeCache):
    """Keeps the compiled template. Jinja checks that it is of this source and this Python."""

    def load_bytecode(self, bucket: Bucket) -> None:
        if stored := cache.load(f"page/{jinja2.__version__}-{__version__}"):
            bucket.bytecode_from_string(stored)

    def dump_bytecode(self, bucket: Bucket) -> None:
        cache.store(f"page/{jinja2.__version__}-{__version__}", bucket.bytecode_to_string())


def page(title: str, blocks: Sequence[Block]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        bytecode_cache=_Compiled(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        title=title,
        blocks=[
            ("Text" if isinstance(each, Text) else type(each).__name__, each) for each in blocks
        ],
        bars=_bars,
        plot=_plot,
        version=__version__,
    )

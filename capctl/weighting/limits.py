"""Limits on concentration. Steps enforce them, triggers test them, and the law sets them."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
import numpy as np

from capctl.arrays import Floats, Mask
from capctl.weighting.stacks import Figure, agreed, first, holds
from capctl.words import percent, rate

SLACK = 1e-12

Fraction = Annotated[float, msgspec.Meta(ge=1e-9, le=1)]
Count = Annotated[int, msgspec.Meta(ge=1)]
MonthNumber = Annotated[int, msgspec.Meta(ge=1, le=12)]
Evidence = Literal["published", "observed", "reported", "assumed"]


class Strict(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A part of a rulebook: immutable, and with no room for a mistyped key."""


def above(weights: Floats, bound: float | Floats) -> Mask:
    return agreed(weights > bound + SLACK)


def below(weights: Floats, bound: float | Floats) -> Mask:
    return agreed(weights < bound - SLACK)


def exceeds(figure: Figure, bound: Figure) -> bool:
    """Whether one figure, such as a total, is above another."""
    return holds(figure > bound + SLACK)


@dataclass(frozen=True)
class Reading:
    """A limit beside the value reached."""

    label: str
    value: float
    limit: float

    @classmethod
    def of(cls, label: str, value: Figure, limit: float) -> "Reading":
        """Return the reading of one path, or of the first path of a stack."""
        # Steps act on `breached`, so the paths of a stack must agree on it.
        exceeds(value, limit)
        return cls(label, first(value), limit)

    @property
    def breached(self) -> bool:
        return not self.value <= self.limit + SLACK

    def __str__(self) -> str:
        side = "above" if self.breached else "within"
        return f"{self.label} {percent(self.value)}, {side} {rate(self.limit)}"


class _Limit(Strict, frozen=True, tag_field="limit"):
    max: Fraction

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    def label_by_line(self) -> str:
        label = self.label.replace("company", "line").replace("companies", "lines")
        return label if "line" in label else f"{label} by line"

    @abstractmethod
    def measure(self, weights: Floats) -> Floats:
        """Return the limited quantity, for each column if paths or sessions are stacked."""

    def read(self, weights: Floats) -> Reading:
        return Reading.of(self.label, self.measure(weights), self.max)

    def __str__(self) -> str:
        return f"{self.label} at most {rate(self.max)}"


class CompanyLimit(_Limit, frozen=True, tag="company"):
    rank: Count = 1

    @property
    def label(self) -> str:
        names = {1: "largest company", 2: "second largest"}
        return names.get(self.rank, f"company ranked {self.rank}")

    def measure(self, weights: Floats) -> Floats:
        if self.rank == 1:
            return np.asarray(weights.max(axis=0, initial=0.0))
        return np.asarray(-np.sort(-weights, axis=0)[self.rank - 1 : self.rank].sum(axis=0))


class GroupLimit(_Limit, frozen=True, tag="group"):
    above: Fraction
    inclusive: bool = False

    @property
    def label(self) -> str:
        return f"companies {self.bound}"

    @property
    def bound(self) -> str:
        return f"at {rate(self.above)} or more" if self.inclusive else f"above {rate(self.above)}"

    def members(self, weights: Floats) -> Mask:
        return agreed(self._counted(weights))

    def _counted(self, weights: Floats) -> Mask:
        return weights >= self.above - SLACK if self.inclusive else weights > self.above + SLACK

    def measure(self, weights: Floats) -> Floats:
        return np.asarray((weights * self._counted(weights)).sum(axis=0))


class TopLimit(_Limit, frozen=True, tag="top"):
    count: Count

    @property
    def label(self) -> str:
        return f"{self.count} largest"

    def measure(self, weights: Floats) -> Floats:
        return np.asarray(np.sort(weights, axis=0)[-self.count :].sum(axis=0))


class LeadLimit(TopLimit, frozen=True, tag="lead"):
    """The largest by FMC, whatever their weights. Only a step, which has them in order, sets it."""

    def measure(self, weights: Floats) -> Floats:
        return np.asarray(weights[: self.count].sum(axis=0))


Limit = CompanyLimit | GroupLimit | TopLimit
Limits = Annotated[tuple[Limit, ...], msgspec.Meta(min_length=1)]

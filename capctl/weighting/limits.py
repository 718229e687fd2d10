"""Limits on concentration. Steps enforce them, triggers test them, and the law sets them."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
import numpy as np

from capctl.arrays import Floats, Mask
from capctl.words import percent, rate

SLACK = 1e-12

Fraction = Annotated[float, msgspec.Meta(ge=1e-9, le=1)]
Count = Annotated[int, msgspec.Meta(ge=1)]
MonthNumber = Annotated[int, msgspec.Meta(ge=1, le=12)]
Evidence = Literal["published", "observed", "reported", "assumed"]


class Strict(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A part of a rulebook: immutable, and with no room for a mistyped key."""


def above(values: Floats, bound: float | Floats) -> Mask:
    return values > bound + SLACK


def below(values: Floats, bound: float | Floats) -> Mask:
    return values < bound - SLACK


@dataclass(frozen=True)
class Reading:
    """A limit beside the value reached."""

    label: str
    value: float
    limit: float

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
        """The limited quantity. Companies run along the last axis, so sessions can be stacked."""

    def read(self, weights: Floats) -> Reading:
        return Reading(self.label, float(self.measure(weights)), self.max)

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
            return np.asarray(weights.max(axis=-1, initial=0.0))
        return np.asarray(-np.sort(-weights)[..., self.rank - 1 : self.rank].sum(axis=-1))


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
        return ~below(weights, self.above) if self.inclusive else above(weights, self.above)

    def measure(self, weights: Floats) -> Floats:
        return np.asarray((weights * self.members(weights)).sum(axis=-1))


class TopLimit(_Limit, frozen=True, tag="top"):
    count: Count

    @property
    def label(self) -> str:
        return f"{self.count} largest"

    def measure(self, weights: Floats) -> Floats:
        return np.asarray(np.sort(weights)[..., -self.count :].sum(axis=-1))


class LeadLimit(TopLimit, frozen=True, tag="lead"):
    """The largest by FMC, whatever their weights. Only a step, which has them in order, sets it."""

    def measure(self, weights: Floats) -> Floats:
        return np.asarray(weights[..., : self.count].sum(axis=-1))


Limit = CompanyLimit | GroupLimit | TopLimit
Limits = Annotated[tuple[Limit, ...], msgspec.Meta(min_length=1)]

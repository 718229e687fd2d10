"""Reproduce S&P Dow Jones Indices' rebalances.

The names in `__all__` are the public API, which docs/recipes.md describes. Submodules are private.
"""

from typing import TYPE_CHECKING, Any

from capctl.errors import CapctlError, CapctlWarning, InfeasibleError, InputError
from capctl.version import __version__

if TYPE_CHECKING:
    from capctl.api import (
        attribution,
        check,
        compare,
        dates,
        events,
        flows,
        headroom,
        history,
        indices,
        orders,
        rebalance,
        report,
        trades,
        verify,
    )

__all__ = [
    "CapctlError",
    "CapctlWarning",
    "InfeasibleError",
    "InputError",
    "__version__",
    "attribution",
    "check",
    "compare",
    "dates",
    "events",
    "flows",
    "headroom",
    "history",
    "indices",
    "orders",
    "rebalance",
    "report",
    "trades",
    "verify",
]


def __getattr__(name: str) -> Any:
    # The functions need pandas, which `capctl --help` must not wait for.
    if name in __all__:
        from capctl import api

        return getattr(api, name)
    raise AttributeError(f"module 'capctl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""The numbers that were fitted to real files. fitted.toml explains each."""

import tomllib
from pathlib import Path

_TABLES = tomllib.loads(Path(__file__).with_name("fitted.toml").read_text(encoding="utf-8"))


def fitted(module: str) -> dict[str, float]:
    return dict(_TABLES[module])

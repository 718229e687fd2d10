"""The user's own rulebook."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from capctl.notices import Notices
from capctl.options.request import Rules
from capctl.rulebook.loader import checked, parse
from capctl.rulebook.model import Rulebook
from capctl.tables.content import MOST_RULEBOOK_BYTES, Limits, read_bytes
from capctl.tables.encoding import as_utf8


def name_of(rules: Rules) -> str:
    return "the dict of rules" if isinstance(rules, Mapping) else os.fspath(rules)


def read_rulebook(rules: Rules, notices: Notices) -> tuple[Rulebook, str]:
    """Return the rulebook, and the SHA-256 of its file or of its tables."""
    name = name_of(rules)
    if isinstance(rules, Mapping):
        book = checked(dict(rules), Rulebook, name)
        return book, hashlib.sha256(repr(book).encode()).hexdigest()
    limits = Limits("a rulebook", MOST_RULEBOOK_BYTES, MOST_RULEBOOK_BYTES)
    data = read_bytes(Path(rules), name, limits)
    text = as_utf8(data, name, None, notices).decode().replace("\r\n", "\n").replace("\r", "\n")
    return parse(text, Rulebook, name), hashlib.sha256(data).hexdigest()

"""Naming a misspelt word, with the nearest valid one."""

import difflib
from collections.abc import Iterable


def unknown(kind: str, word: str, valid: Iterable[str]) -> str:
    """The message for a `word` that is not among the `valid` ones."""
    names = {name.lower(): name for name in valid}
    near = difflib.get_close_matches(word.lower(), names, 1, 0.5)
    hint = f" Did you mean {names[near[0]]!r}?" if near else ""
    return f"unknown {kind} {word!r}.{hint} The choices are: {', '.join(names.values()) or 'none'}"

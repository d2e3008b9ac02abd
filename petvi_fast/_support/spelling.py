"""The error message for a misspelt word, which suggests the nearest valid one."""

import difflib
from collections.abc import Iterable


def unknown(kind: str, word: str, valid: Iterable[str]) -> str:
    """Return the message for a `word` that is not `valid`. `kind` is a noun, such as "method"."""
    names = {name.lower(): name for name in valid}
    near = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[near[0]]!r}?" if near else ""
    return f"unknown {kind} {word!r}.{hint} The choices are: {', '.join(names.values()) or 'none'}"


def counted(number: int, noun: str) -> str:
    """Such as "no condition" or "2 conditions"."""
    return f"{number or 'no'} {noun}{'s' if number > 1 else ''}"

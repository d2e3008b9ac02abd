"""Translate derivatives that are written as quotients, such as ∂²u/∂x∂y or d/dx."""

import re
from collections.abc import Container

from .tokens import (
    AXIS,
    AXIS_LETTERS,
    BRACKETS,
    JOINT,
    LETTER,
    ORDER,
    OTHER_AXES,
    Source,
    Span,
    letters_of,
    order_of,
)

#: Text that was copied from a PDF file has lost its superscripts, as in d2u/dx2.
_ORDER = rf"(?:\s*{ORDER}|[2-9])"
_NUMERATOR = rf"(?:(?<![A-Za-w_\\])d|∂)(?P<order>{_ORDER})?(?!\s*[\^_])\s*"
_NAME = r"\\?[^\W\d_][^\W_]*(?:_[^\W_]+|_\{[-+,\w ]+\})*"
#: What is differentiated, if it is not in brackets, and what may follow it in either case.
_OPERAND = re.compile(rf"{_NAME}|\|[^|]*\||")
_ARGUMENTS = rf"[(\[](?:\s*(?:{AXIS})\s*|[^][()]*,[^][()]*)[)\]]"
_AFTER_OPERAND = re.compile(rf"(?:\s*(?:{ORDER}|\^\*|_\{{[{AXIS_LETTERS}]+\}}|{_ARGUMENTS}))*")
_DIFFERENTIAL = rf"[d∂]\s*({OTHER_AXES}|[xyzt]+)({_ORDER})?"
_DIFFERENTIALS = rf"(?:{_DIFFERENTIAL}\s*)*{_DIFFERENTIAL}(?:(?<![^\W\d])|(?!\w))"
_DENOMINATOR = re.compile(
    rf"\s*/\s*(?:{_DIFFERENTIALS}|\(\s*{_DIFFERENTIALS}\s*\)|\{{\s*{_DIFFERENTIALS}\s*\}})"
)
#: The denominator of a derivative along something that is no axis, such as r.
_OTHER_DENOMINATOR = re.compile(
    rf"\s*/\s*(?:∂|\{{\s*[d∂])\s*(\\[A-Za-z]+|[^\W\d_xyzt])\s*{ORDER}?(?!\w)"
)


def _after(pattern: re.Pattern[str], text: str, start: int) -> int:
    """Return where a match of the pattern at `start` ends, or `start` if there is none."""
    match = pattern.match(text, start)
    return match.end() if match else start


def _numerators(source: Source, head: re.Match[str]) -> list[tuple[Span, Span]]:
    """List the ways in which a numerator may go on: the span of each, and of its operand."""
    text, end = source.text, head.end()
    end = source.closing(end) if text[end : end + 1] in BRACKETS else _after(_OPERAND, text, end)
    end = _after(_AFTER_OPERAND, text, end)
    found = [((head.start(), end), (head.end(), end))]
    opening = len(text[: head.start()].rstrip()) - 1
    if opening >= 0 and text[opening] in "({":  # as in (d^2 u)/(dx^2), and in LaTeX's fractions
        end = source.closing(opening)
        found.append(((opening, end), (head.end(), end - 1)))
    return found


def _replace(source: Source, whole: Span, operand: Span, order: int, denominator: str) -> None:
    """Replace a quotient by its operand and a suffix, or by an operator if it has no operand."""
    parts = [(letters_of(axes), n) for axes, n in re.findall(_DIFFERENTIAL, denominator)]
    axes = "".join(letters[:-1] + letters[-1] * order_of(n) for letters, n in parts)
    if len(axes) != order:
        message = f"the orders differ: {order} above the line, and {len(axes)} below it"
        source.refuse(
            *whole, f"{message}. Write u_xx for a second derivative, and u_x^2 for a square"
        )
    if source.text[whole[1] :].lstrip().startswith("^"):
        source.refuse(*whole, "a power after this is ambiguous: put the derivative in brackets")
    written = source.text[slice(*operand)].strip()
    if not written:
        source.replace(*whole, f"{{∂_{{{axes}}}}}")
    elif re.fullmatch(LETTER, written):  # it stays a name, which can take arguments
        source.replace(*whole, JOINT, operand, f"{JOINT}_{{{axes}}}{JOINT}")
    else:
        source.replace(*whole, "{{", operand, f"}}_{{{axes}}}}}")


def translate_quotients(source: Source, parameters: Container[str]) -> None:
    """Translate each derivative in Leibniz's notation. A parameter named dx is no differential."""
    for head in source.matches(_NUMERATOR):
        for (start, end), operand in _numerators(source, head):
            below = _DENOMINATOR.match(source.text, end)
            other = below or _OTHER_DENOMINATOR.match(source.text, end)
            if other is None or re.findall(r"∂|\w+", other[0])[0] in parameters:
                continue
            if below is None:
                message = f"a derivative is taken along x, y, z or t, and not along {other[1]}"
                source.refuse(*other.span(1), message)
            _replace(source, (start, below.end()), operand, order_of(head["order"]), below[0])
            break

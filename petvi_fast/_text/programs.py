"""Translate the notations of MATLAB, Mathematica, SymPy and Maple into the plain one."""

import re
from collections.abc import Container

from .tokens import AXIS, JOINT, Source, Span, letters_of, nesting

#: Patterns and their replacements.
_REPLACEMENTS = {
    r"\.\.\.[^\S\n]*\n": " ",  # MATLAB continues a line
    r"(?<=[0-9.])\*\^(?=[-+]?[0-9])": "e",  # Mathematica's powers of ten
    r"(?<!\.)\.(?=[*/^])": JOINT,  # MATLAB's pointwise operators
    r"(?<!&)&&(?!\s*[=&])": ";",  # Mathematica joins two equations
    r"&\s*(==?)(?:\s*&)?|(=)\s*&": r"\1\2",  # LaTeX's alignment
}
_CALL = (
    r"(?<![A-Za-z_\\.])(?:D(?=\[)|(?:[dD]iff|Derivative|[lL]aplacian|Eq|Rational|Hold(?:Form)?)(?=[(\[]))"
    r"|\.diff(?=\()"
)
_COUNT = r"([0-9]{1,2})"
#: One variable of a derivative: x, Maple's x$2, or (x, 2) and {x, 2}.
_VARIABLE = rf"({AXIS})(?:\${_COUNT})?|[({{]({AXIS}),{_COUNT}[)}}]"


def remove_comments(source: Source, parameters: Container[str]) -> None:
    """Remove what follows #, and what follows % unless that may be a remainder, as in x % L."""
    source.substitute(r"#[^\n]*|(?m:^)[^\S\n]*%[^\n]*", " ")
    for match in source.matches(r"%+[^\S\n]*(?:([A-Za-z]{3,})\b[^\n]*|(?=\n|\Z))"):
        if match[1] not in parameters:
            source.replace(*match.span(), " ")


def _named_characters(source: Source) -> None:
    r"""Translate Mathematica's \[Mu], \[CapitalGamma] and the like."""
    for match in source.matches(r"\\\[(Capital|Curly)?([A-Z][a-z]+[IE]?)\]"):
        style, letter = match.groups()
        name = letter if style == "Capital" else letter.lower()
        name = {"imaginaryi": "I", "exponentiale": "ⅇ"}.get(name, name)
        source.replace(*match.span(), JOINT + "var" * (style == "Curly") + name + JOINT)


def _arguments(source: Source, opening: int) -> tuple[list[Span], int]:
    """Return the spans between the commas of a bracket, and the position after it."""
    end = source.closing(opening)
    cuts, depth = [opening], 0
    for i in range(opening, end):
        depth += nesting(source.text[i])
        if depth == 1 and source.text[i] == ",":
            cuts.append(i)
    return [(a + 1, b) for a, b in zip(cuts, [*cuts[1:], end - 1], strict=True)], end


def _words(source: Source, spans: list[Span]) -> list[str]:
    return ["".join(source.text[slice(*span)].split()) for span in spans]


def _suffix(source: Source, variables: list[Span]) -> str:
    """Return the suffix for a derivative's variables. Where none is named, it is made of primes."""
    words = _words(source, variables)
    if not words or (len(words) == 1 and re.fullmatch(_COUNT, words[0])):
        return "'" * int(words[0] if words else 1)
    axes = ""
    for span, word, before in zip(variables, words, ["", *words], strict=False):
        if variable := re.fullmatch(_VARIABLE, word):
            axes += letters_of(variable[1] or variable[3]) * int(variable[2] or variable[4] or 1)
        elif re.fullmatch(_COUNT, word) and re.fullmatch(AXIS, before):
            axes = axes[:-1] + axes[-1] * int(word)
        else:
            source.refuse(
                *span, "a derivative is taken along x, y, z or t, a whole number of times"
            )
    return f"{JOINT}_{{{axes}}}{JOINT}" if axes else ""


def _suffix_of_orders(source: Source, whole: Span, orders: list[str]) -> str:
    """Return the suffix for Mathematica's orders, which go with the arguments after `whole`."""
    letters = ["x", "y", "z"][: len(orders)]
    if source.text.startswith(("[", "("), whole[1]):
        letters = _words(source, _arguments(source, whole[1])[0])
    is_valid = all(re.fullmatch(AXIS, letter) for letter in letters) and len(letters) == len(orders)
    if not (is_valid and all(re.fullmatch(_COUNT, n) for n in orders)):
        source.refuse(*whole, "write Derivative[2][u][x] or Derivative[2, 0][u][x, t]")
    axes = "".join(letters_of(letter) * int(n) for letter, n in zip(letters, orders, strict=True))
    return f"{JOINT}_{{{axes}}}" if axes else ""


def _derivative_of_orders(source: Source, start: int, orders: list[Span], end: int) -> None:
    """Translate Mathematica's Derivative[2, 0][u]."""
    name = re.compile(r"\[\s*(\w+)\s*\]").match(source.text, end)
    if name is None:
        source.refuse(start, end, "write Derivative[2][u][x] or Derivative[2, 0][u][x, t]")
    suffix = _suffix_of_orders(source, (start, name.end()), _words(source, orders))
    source.replace(start, name.end(), JOINT, name.span(1), suffix)


def _call(source: Source, call: re.Match[str]) -> None:
    """Translate a call that states a derivative, a fraction or an equation."""
    start, name = call.start(), call[0]
    arguments, end = _arguments(source, call.end())
    first, *others = arguments
    if name == ".diff":
        variables = arguments if _words(source, arguments) != [""] else []
        source.replace(start, end, _suffix(source, variables))
    elif name == "Derivative" and source.text[call.end()] == "[":
        _derivative_of_orders(source, start, arguments, end)
    elif name in ("Eq", "Rational"):
        if len(others) != 1:
            source.refuse(start, end, f"{name} takes two arguments")
        before, between, after = ("", "=", "") if name == "Eq" else ("{{", "}/{", "}}")
        source.replace(start, end, before, first, between, others[0], after)
    elif name.startswith("Hold"):  # which only keeps Mathematica from working its argument out
        source.replace(start, end, "{", (call.end() + 1, end - 1), "}")
    elif name == "D" and not re.search(AXIS, "".join(_words(source, others))):
        source.refuse(start, end, "write D[f, x] for a derivative, or give D a value")
    elif name.lower() == "laplacian":
        axes = re.fullmatch(r"[\[{](x,?(?:y,?z?)?)[\]}]", ",".join(_words(source, others)))
        if axes:
            operator = "+".join(f"∂_{{{axis * 2}}}" for axis in axes[1].replace(",", ""))
            source.replace(start, end, f"{{{{{operator}}}{{", first, "}}")
    else:
        source.replace(start, end, "{{", first, "}" + _suffix(source, others) + "}")


def translate_programs(source: Source, parameters: Container[str]) -> None:
    """Translate the operators and calls of other programs. A parameter's name is no call."""
    _named_characters(source)
    for pattern, template in _REPLACEMENTS.items():
        source.substitute(pattern, template)
    # Mathematica prints Derivative[2, 0][u] as u^(2,0).
    for match in source.matches(r"\^(\{)?\(([0-9]+(?:,[ ]*[0-9]+)+)\)(?(1)\})(?=[(\[])"):
        orders = match[2].replace(" ", "").split(",")
        source.replace(*match.span(), _suffix_of_orders(source, match.span(), orders))
    for call in source.matches(_CALL):
        if call[0] not in parameters:
            _call(source, call)

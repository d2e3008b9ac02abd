"""Translate Unicode's look-alikes, superscripts and subscripts into the plain notation."""

import re
import unicodedata
from collections.abc import Container

from .tokens import GREEK, JOINT, SUBSCRIPT_Y, Source, spelled

_PLAIN = (
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("·×⋅∗∙•", "*")
    | dict.fromkeys("′’‘´ʹʼ", "'")
    | dict.fromkeys("”″", "''")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff", " ")
    | {"÷": "/", "∕": "/", "⁄": "/", "∣": "|", "∆": "Δ", "ˆ": "^", "‴": "'''", "⁗": "''''"}
    | {"ⅈ": f"{JOINT}I{JOINT}", "ℜ": f"\\Re{JOINT}", "ℑ": f"\\Im{JOINT}"}
    | dict.fromkeys("\u0304\u0305", "^*")  # a bar that combines with the letter before it
    | {"ⅇ": "ⅇ"}  # not the letter e, which may be a name
)
#: Unicode has no superscript slash or q, so people borrow these.
_BORROWED = {"ᐟ": "/", "ᑫ": "q"}


def _scripts(text: str, tag: str) -> str:
    """Return the characters of a text that Unicode marks with a tag, such as <super>."""
    return "".join(c for c in set(text) if unicodedata.decomposition(c).startswith(tag))


def _on_the_baseline(script: str) -> str:
    plain = "".join(_BORROWED.get(c, c) for c in script.replace(SUBSCRIPT_Y, "y"))
    return re.sub("[⁄∕]", "/", unicodedata.normalize("NFKC", plain).replace("−", "-"))


def _superscripts(source: Source, parameters: Container[str]) -> None:
    """Write each run of superscripts as one exponent: uᵖ⁻¹ is u^{p-1}, and u³ᐟ² is u^{3/2}."""
    raised = f"[{_scripts(source.text, '<super>')}{''.join(_BORROWED)}]+"
    for match in source.matches(rf"{raised}(?:[./⁄∕]{raised})*"):
        exponent = re.sub(
            r"[^\W\d]+",
            lambda word: JOINT.join([word[0]] if word[0] in parameters else word[0]) + JOINT,
            _on_the_baseline(match[0]),
        )
        source.replace(*match.span(), f"^{{{exponent}}}")


def _subscripts(source: Source, parameters: Container[str]) -> None:
    """Write each run of subscripts as an index, a derivative, or both: u₁ₓₓ is u1_{xx}."""
    for match in source.matches(f"[{_scripts(source.text, '<sub>')}{SUBSCRIPT_Y}]+"):
        lowered = _on_the_baseline(match[0])
        letters = re.search(rf"(?:[{GREEK}]|[A-Za-z]\w*)\Z", source.text[: match.start()], re.ASCII)
        stem = letters[0] if letters else ""
        index = lowered.rstrip("xyt")
        if not lowered.isalnum() or (index and not stem):
            advice = "a subscript is a name's index, or a derivative. A shift of f by a is "
            source.refuse(*match.span(), f"cannot read {match[0]}: {advice}op(exp(I*a*k), f)")
        # Python itself turns the keyword cₛ into cs, so a parameter may have either name.
        names = [spelled(stem + joint + lowered) for joint in ("", "_")]
        if stem and (given := [name for name in names if name in parameters]):
            start = match.start() - len(stem)
            start -= source.text.endswith("\\", 0, start)
            source.replace(start, match.end(), JOINT + given[0] + JOINT)
            continue
        written = f"_{{{index}}}" if index.strip("0123456789") else index
        if axes := lowered.removeprefix(index):
            written += f"{JOINT}_{{{axes}}}"
        source.replace(*match.span(), written + JOINT)


def translate_characters(source: Source, parameters: Container[str]) -> None:
    """Replace each character outside ASCII that has a plainer spelling."""
    for match in source.matches(r"[0-9]·(?!10[\^⁻⁰¹²³⁴-⁹])[0-9]"):
        product, decimal = (match[0].replace("·", sign) for sign in "*.")
        source.refuse(*match.span(), f"this is ambiguous: write {product} or {decimal}")
    for match in source.matches(r"(?<=\s)[²³⁴-⁹ⁿ]√"):
        source.refuse(
            *match.span(), "this is ambiguous: write the root as f^(1/n), or put * before √"
        )
    _superscripts(source, parameters)
    for match in source.matches(r"[^\x00-\x7f]"):
        c = match[0]
        plain = unicodedata.normalize("NFKC", c)
        keeps_its_meaning = not unicodedata.decomposition(c).startswith(("<sub>", "<circle>"))
        if c in _PLAIN or (len(plain) == 1 and keeps_its_meaning):
            source.replace(*match.span(), _PLAIN.get(c) or _PLAIN.get(plain, plain))
    _subscripts(source, parameters)

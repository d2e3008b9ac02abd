"""Translate Unicode's look-alikes, superscripts and subscripts into the plain notation."""

import re
import unicodedata
from collections.abc import Container

from .indices import SITE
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
    | {"⟂": "⊥", "◻": "□", "☐": "□", "⧠": "□"}
)
#: Unicode has no superscript slash or q, so people borrow these.
_BORROWED = {"ᐟ": "/", "ᑫ": "q"}
#: The letters that come with a dot or two over them.
_ACCENTED = "äëïöüÿḧẅẍẗȧḃċḋėḟġḣṁṅȯṗṙṡṫẇẋẏż"


def _scripts(text: str, tag: str) -> str:
    """Return the characters of a text that Unicode marks with a tag, such as <super>."""
    return "".join(c for c in set(text) if unicodedata.decomposition(c).startswith(tag))


def _on_the_baseline(script: str) -> str:
    plain = "".join(_BORROWED.get(c, c) for c in script.replace(SUBSCRIPT_Y, "y"))
    return re.sub("[⁄∕]", "/", unicodedata.normalize("NFKC", plain).replace("−", "-"))


def _stem(script: re.Match[str]) -> str:
    """Return the name that a superscript or subscript is written on, or else nothing."""
    name = rf"(?:\\?[A-Za-z]\w*|[{GREEK}{_ACCENTED}])[\u0307\u0308]?\Z"
    found = re.search(name, script.string[: script.start()], re.ASCII)
    return found[0] if found else ""


def _joins_a_name(source: Source, script: re.Match[str], parameters: Container[str]) -> bool:
    """Make a script part of the name before it, if the whole is a parameter. Say if it is.

    Python itself turns the keyword cₛ into cs, so the parameter may be cs or c_s.
    """
    stem = _stem(script)
    for joint in ("", "_"):
        if stem and (name := spelled(stem + joint + script[0])) in parameters:
            source.replace(script.start() - len(stem), script.end(), JOINT + name + JOINT)
            return True
    return False


def _is_label(script: re.Match[str], letters: str, parameters: Container[str]) -> bool:
    """Whether a superscript tells unknowns apart, as in a text that has uᵃ and uᵇ but no u."""
    stem, label = _stem(script), _on_the_baseline(script[0])
    if not re.fullmatch("[A-DF-Za-df-w]", stem) or any(c in parameters for c in (stem, *label)):
        return False  # it is a power, perhaps of e or of a coordinate
    return not re.search(f"(?<![A-Za-z]){stem}(?![A-Za-z{letters}])", script.string)


def _superscripts(source: Source, parameters: Container[str]) -> None:
    """Write each run of superscripts as one exponent: uᵖ⁻¹ is u^{p-1}, and u³ᐟ² is u^{3/2}."""
    marks = _scripts(source.text, "<super>") + "".join(_BORROWED)
    letters = "".join(filter(str.isalpha, marks))
    for match in source.matches(f"[{letters}]+") if letters else []:
        if not _joins_a_name(source, match, parameters) and _is_label(match, letters, parameters):
            source.replace(*match.span(), _on_the_baseline(match[0]))
    raised = f"[{marks}]+"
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
        index = lowered.rstrip("xyt")
        if re.fullmatch(SITE, lowered) and not lowered.isalnum():
            source.replace(*match.span(), f"_{{{lowered}}}")
            continue
        if not lowered.isalnum() or (index and not _stem(match)):
            advice = "a subscript is a name's index, or a derivative. A shift of f by a is "
            source.refuse(*match.span(), f"cannot read {match[0]}: {advice}op(exp(I*a*k), f)")
        if _joins_a_name(source, match, parameters):
            continue
        written = f"_{{{index}}}" if index.strip("0123456789") else index
        if axes := lowered.removeprefix(index):
            written += f"{JOINT}_{{{axes}}}"
        source.replace(*match.span(), written + JOINT)


def translate_characters(source: Source, parameters: Container[str]) -> None:
    """Replace each character outside ASCII that has a plainer spelling."""
    _superscripts(source, parameters)
    for match in source.matches(r"[^\x00-\x7f]"):
        c = match[0]
        plain = unicodedata.normalize("NFKC", c)
        keeps_its_meaning = not unicodedata.decomposition(c).startswith(("<sub>", "<circle>"))
        if c in _PLAIN or (len(plain) == 1 and keeps_its_meaning):
            source.replace(*match.span(), _PLAIN.get(c) or _PLAIN.get(plain, plain))
    if "hbar" in parameters and "ħ" not in parameters:
        source.substitute("ħ", f"{JOINT}hbar{JOINT}")
    _subscripts(source, parameters)

"""Translate the indices of a chain of particles into arguments: u_{n+1} is u(n+1, t)."""

import re
from collections.abc import Mapping

from .tokens import GREEK_NAMES, JOINT, ORDER, TIME, Kind, Source, spelled

_STEP = r"(?:[-+]\s*[0-9]+(?:/2)?\s*)?"
#: A pattern for the indices of a site, such as n+1 or n,m-1.
SITE = rf"\s*[i-n]\s*{_STEP}(?:,\s*[i-n]\s*{_STEP}){{0,2}}"
#: The name of a field, which is one letter and perhaps a number.
_FIELD = rf"(?<![A-Za-z_\\])(?P<field>\\?(?:{'|'.join(sorted(GREEK_NAMES))})|[^\W\d_Δ])[0-9]*"
_TIME = r"\s*(?P<time>[tzτ]|\\?tau)\s*"
#: What may stand between an index and the argument of time, as in u_n''(t).
_MARKS = rf"(?:[\s'}}]|_\{{[{TIME}t]+\}}|{ORDER}|\^\*)*"


def _sites(source: Source, kinds: Mapping[str, Kind]) -> str:
    """Return the letters of the indices, if the text names a neighbour of a site."""
    found = source.matches(rf"_[{{(](?P<site>{SITE})[}})]")
    for pattern in (rf"\[(?P<site>{SITE})\]", rf"[(\[](?P<site>{SITE}),{_TIME}[)\]]"):
        found += [m for m in source.matches(_FIELD + pattern) if spelled(m["field"]) not in kinds]
    for match in found:
        letters = "".join(re.findall("[i-n]", match["site"]))
        is_free = kinds.keys().isdisjoint(letters) and len(set(letters)) == len(letters)
        if is_free and re.search("[-+]", match["site"]):
            return letters
    return ""


def _word_before(index: re.Match[str]) -> str:
    """Return the name that an index is written on, or else nothing."""
    backwards = re.match(r"(?:[^\W_]*[^\W\d_])?", index.string[: index.start()][::-1])
    return backwards[0][::-1] if backwards else ""


def _replace(source: Source, index: re.Match[str], kinds: Mapping[str, Kind]) -> None:
    """Replace an index, and any argument of time after it, by one list of arguments."""
    name = spelled(_word_before(index))
    if name + spelled(index[0]) in kinds or kinds.get(name) in ("number", "given"):
        return
    site = index.span(index.lastindex or 0)
    if name in kinds:  # a known function, which does not depend on time
        source.replace(*index.span(), "(", site, ")")
        return
    later = re.compile(rf"{_MARKS}(?P<list>\{{?\s*[(\[]{_TIME}[)\]](?:(?<=\))\s*\}})?)")
    time = TIME
    if (found := later.match(source.text, index.end())) and spelled(found["time"]) not in kinds:
        braces = "}" * (found["list"].count("}") - found["list"].count("{"))
        time = found["time"]
        source.replace(*found.span("list"), braces)
    source.replace(*index.span(), "(", site, f",{time}){JOINT}")


def translate_chains(source: Source, kinds: Mapping[str, Kind]) -> None:
    """Translate u_n, u_{n+1} and u[n+1], and keep the letters of the indices as `source.sites`."""
    source.sites = _sites(source, kinds)
    if not source.sites:
        return
    site = ",".join(rf"\s*{letter}\s*{_STEP}" for letter in source.sites)
    if "i" in source.sites:
        for match in source.matches(rf"_i|[(\[{{]{site}(?:,{_TIME})?[)\]}}]|(?<![\w\\])i\b"):
            if match[0] == "i":
                source.refuse(*match.span(), "i is an index: write I for the imaginary unit")
    # An index without braces may run into the next factor, as in u_nu_{n+1}.
    bare = rf"_({source.sites})(?=[A-Za-z]_|[^A-Za-z0-9]|\Z)"
    for index in source.matches(rf"{bare}|_[{{(]({site})[}})]|(?<=\w)\[({site})\]"):
        if index[0][0] == "_" or re.fullmatch(_FIELD, _word_before(index)):  # but not Cos[n]
            _replace(source, index, kinds)

"""Decide what the letters of a text's axes stand for, and replace them by x, y, z and `TIME`.

A text may call time z, and an axis of space t or ξ. The reader meets only the four plain letters.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NoReturn

from .tokens import (
    AXES,
    AXIS_LETTERS,
    RADIUS,
    TIME,
    Kind,
    Lines,
    Source,
    Token,
    kind_at,
    quoted,
    spelled,
)

#: The letters that may be time.
TIMES = "tzTZτξζ"
#: The letters of space that have an axis of their own. Any other takes the last axis.
_OWN_AXES = dict.fromkeys("xXξθ", 0) | dict.fromkeys("yYη", 1) | {"z": 2}
#: The letters of the direction in which a beam travels, and which is across x and y.
_ALONG_A_BEAM = "zZζ"
#: The axis that each of these names needs. A convolution usually needs all three.
_NEEDED_AXES = {"kx": 0, "ky": 1, "kz": 1, "perp": 1, "coulomb": 1, "dipolar": 1}


def time_letter(time: object) -> str:
    r"""Return the one letter that a value of `time`, such as "z", "tau" or r"\tau", names."""
    names = {spelled(letter): letter for letter in TIMES}
    if not isinstance(time, str) or spelled(time) not in names:
        raise ValueError(f"time must be one of {', '.join(map(repr, names))}, not {time!r}")
    return names[spelled(time)]


def time_advice(letter: str) -> str:
    """Return the advice for a text in which this letter has the place of time."""
    return f'{spelled(letter)} looks like time: give time="{spelled(letter)}"'


def along(token: Token, kinds: Mapping[str, Kind]) -> str:
    """Return the letters along which a token differentiates. The Laplacian has none."""
    if token.kind == "function" and token.value not in kinds:
        return str(token.value[1:]) if re.fullmatch("d.", token.value) else ""
    is_derivative = token.kind in ("prefix", "suffix")
    return token.value if is_derivative and not token.value.strip(AXIS_LETTERS) else ""


class Letters:
    """The letters of one text, of which `time` is time.

    Attributes
    ----------
    derivatives : dict
        Each letter along which the text differentiates, with the derivative of highest order.
    used : dict
        Each letter of space that the text has, with a token that shows it.
    names : list of str
        The text's own letter for each of the three axes.
    """

    def __init__(self, source: Source, lines: Lines, kinds: Mapping[str, Kind], time: str) -> None:
        self.source, self.lines, self.kinds, self.time = source, lines, kinds, time
        self.derivatives: dict[str, Token] = {}
        self.used: dict[str, Token] = {}
        self.names = list(AXES)
        self.is_pde = False

    def _tokens(self) -> Iterator[tuple[list[Token], int, Token]]:
        """Yield each token, after its line and its index there, from right to left."""
        for line in self.lines:
            for i, token in reversed(list(enumerate(line))):
                yield line, i, token

    def _refuse(self, token: Token, message: str) -> NoReturn:
        self.source.refuse(token.start, token.end, message)

    def _order(self, letter: str, token: Token | None = None) -> int:
        token = token or self.derivatives.get(letter)
        return along(token, self.kinds).count(letter) if token else 0

    def _find_derivatives(self) -> None:
        for line, i, token in self._tokens():
            if self.source.sites and token.kind == "suffix" and token.value.startswith("'"):
                token = line[i] = replace(token, value=TIME * len(token.value))  # as in u_n''
            for letter in along(token, self.kinds):
                if self._order(letter, token) >= self._order(letter):
                    self.derivatives[letter] = token
        self.is_pde = self.time in self.derivatives or TIME in self.derivatives

    def mark_coordinates(self, is_formula: bool) -> None:
        """Give the kind "coordinate" to each name such as t or ξ that is one in this text.

        That shows as a derivative along it, since T, η and θ are more often something else. A
        formula has no other names.
        """
        self._find_derivatives()
        letters = {*self.derivatives, *self.source.sites}
        if self.is_pde or self.time != "t":
            letters |= {self.time, "t"}
        if is_formula:
            letters |= set(AXIS_LETTERS if self.time != "t" else _OWN_AXES)
        if not self.source.sites:
            letters -= {*AXES} - {self.time}
        names = {spelled(letter): letter for letter in letters}
        for line, i, token in self._tokens():
            if token.kind != "name" or token.value in self.kinds:
                continue
            if self.source.sites and token.value in AXES and token.value != self.time:
                line[i] = replace(token, value=quoted(token.value))  # a displacement, as in x_n
            elif token.value in names:
                self._check_coordinate(line, i, names[token.value])
                line[i] = replace(token, kind="coordinate", value=names[token.value])

    def _check_coordinate(self, line: list[Token], i: int, letter: str) -> None:
        """Refuse a coordinate that is used as an unknown, or that runs on from a subscript."""
        token = line[i]
        if kind_at(line, i + 1) == "suffix":
            self._refuse(token, f"{letter} is a coordinate: give the unknown another name")
        before = along(line[i - 1], self.kinds) if i else ""
        if (
            before
            and line[i - 1].end == token.start
            and self.source.text[token.start - 1].isalpha()
        ):
            message = f"write _{{{before}{letter}}} for a derivative, or * for a product"
            self._refuse(token, f"this is ambiguous: {message}")

    def rename(self, ndim: int | None) -> None:
        """Replace each letter by that of its axis, in a problem of `ndim` dimensions if known."""
        self._find_derivatives()
        self.used = dict(self.derivatives)
        for _, _, token in self._tokens():
            if token.kind == "coordinate" or (token.kind == "name" and token.value in AXES):
                self.used.setdefault(token.value, token)
        self.used = {
            c: token for c, token in self.used.items() if c not in (self.time, TIME, RADIUS)
        }
        self._check_meanings()
        plain = {self.time: TIME} | {c: AXES[axis] for c, axis in self._axes(ndim).items()}
        table = str.maketrans(plain)
        for line, i, token in self._tokens():
            if token.kind == "coordinate":
                line[i] = replace(token, kind="name", value=token.value.translate(table))
            elif along(token, self.kinds):
                line[i] = replace(token, value=token.value.translate(table))
            elif token.kind == "prefix" and token.value == "perp":
                parts = [("{", None), ("prefix", "xx"), ("+", None), ("prefix", "yy"), ("}", None)]
                line[i : i + 1] = [replace(token, kind=kind, value=value) for kind, value in parts]

    def _axes(self, ndim: int | None) -> dict[str, int]:
        """Return the axis of each letter of space, and keep those letters as the axes' `names`."""
        own = _OWN_AXES | {letter: axis for axis, letter in enumerate(self.source.sites)}
        axes = {letter: own[letter] for letter in self.used if letter in own}
        free = [letter for letter in self.used if letter not in own]
        if free:
            others = [_NEEDED_AXES.get(token.value, -1) for _, _, token in self._tokens()]
            least = min(max([*axes.values(), *others]) + 1, len(AXES) - 1)
            axes |= dict.fromkeys(free, ndim - 1 if ndim else least)
        taken: dict[int, str] = {}
        for letter, axis in axes.items():
            if taken.setdefault(axis, letter) != letter:
                self._check_time(may_be_second_order=bool(free))
                cause = f"the problem has {ndim} dimension(s), so " if ndim and free else ""
                message = f"{cause}{taken[axis]} and {letter} would be the same axis"
                self._refuse(self.used[letter], message)
            if letter not in self.source.sites:
                self.names[axis] = spelled(letter)
        if free:
            self._check_time(may_be_second_order=True)
        return axes

    def _check_time(self, may_be_second_order: bool) -> None:
        """Refuse a text without time, of which a letter is out of place as one of space."""
        times = [c for c in self.derivatives if c in TIMES]
        times = [c for c in times if may_be_second_order or self._order(c) == 1]
        if self.time == "t" and times and not self.is_pde:
            time = min(times, key=self._order)
            remedy = "If it is a coordinate in space, write x, y or z"
            self._refuse(self.used[time], f"{time_advice(time)}. {remedy}")

    def _check_meanings(self) -> None:
        """Refuse a dot or a Laplacian that has two readings beside the text's other letters."""
        if TIME in self.derivatives and "t" in self.used:
            message = f"a dot is ambiguous here: write u_t or u_{spelled(self.time)}"
            self._refuse(self.derivatives[TIME], message)
        space = [letter for letter in self.derivatives if letter in self.used]
        retarded = [letter for letter in space if letter not in _OWN_AXES]
        has_x = any(_OWN_AXES.get(letter) == 0 for letter in space)
        for _, _, token in self._tokens():
            if token.kind not in ("prefix", "function") or token.value in self.kinds:
                continue
            if token.value == "lap" and self.source.sites:
                self._refuse(token, "in a chain this is ambiguous: write the differences out")
            if token.value == "lap" and retarded:
                c = retarded[0]
                message = f"write ∇⊥²u for u_xx + u_yy, and add u_{c}{c} if it is meant too"
                self._refuse(token, f"beside a derivative along {c} this is ambiguous: {message}")
            if token.value == "perp" and has_x and self.time not in _ALONG_A_BEAM:
                message = "beside a derivative along x this is ambiguous"
                self._refuse(token, f"{message}: write u_xx + u_yy, or u_yy + u_zz")

"""Translate LaTeX into the plain notation, in which braces are brackets like any others."""

import re
from collections.abc import Container

from .tokens import (
    GREEK_NAMES,
    JOINT,
    LEFT_BAR,
    LETTER,
    RADIUS,
    RIGHT_BAR,
    TIME,
    Source,
    Span,
    Token,
    nesting,
)

#: A command's name ends where its letters do.
_END = r"(?![A-Za-z])"
_UPRIGHT = r"\\(?:mathrm|mathit|operatorname\*?|text|textrm|mbox|hbox)"
#: What shows that a text is a display, in which a line break is a mere space.
_DISPLAY = r"\\begin\b|\\\\|\\\["
#: Patterns and their replacements, which are made in this order.
_REPLACEMENTS = {
    # The layout.
    r"\\\\\*?(?:\[[-0-9. ]+(?:pt|mm|cm|em|ex)\])?": "¶",
    r"\\(?:label|tag\*?|hspace\*?)\s*\{[^{}]*\}": " ",
    r"\\left\s*\\\{(?=\s*\\begin)|\\(?:left|right)\s*\.": " ",
    r"\\begin\s*\{(?:array|alignat\*?|alignedat)\}\s*\{[^{}]*\}|\\begin\s*\{[A-Za-z]+\*?\}": " ",
    r"\\end\s*\{(?:split|aligned)\}": "¶",
    r"\\end\s*\{[A-Za-z]+\*?\}|\\\]|\$\$": ";",
    rf"\\(?:q?quad|nonumber|notag|displaystyle|textstyle|enspace|thinspace){_END}": " ",
    r"\\[,;:! \n\[()]|[~&]": " ",
    # Brackets and bars. A large one stands apart, so 1/2\left(f\right) is as clear as 1/2 (f).
    rf"\\(?:left|[bB]igg?l)\s*(?:\||\\l?vert{_END})|\\lvert{_END}": " " + LEFT_BAR,
    rf"\\(?:right|[bB]igg?r)\s*(?:\||\\r?vert{_END})|\\rvert{_END}": RIGHT_BAR,
    r"\\(?:left|right|[bB]igg?[lr]?)\s*(?:([][()|])|\\([{}]))": r" \1\2",
    rf"\\[bB]igg?{_END}": JOINT,
    rf"\\(?:vert|mid){_END}": "|",
    r"\\([{}])": r"\1",
    # Upright letters. In an index they are plain, and elsewhere they are a word of their own.
    rf"\{{\s*\\rm{_END}\s*(\w+)\s*\}}": r"\\mathrm{\1}",
    rf"\\mathrm\s+([dei]){_END}": r"\\mathrm{\1}",
    rf"_{_UPRIGHT}\s*\{{(\w+)\}}|_\{{{_UPRIGHT}\s*\{{(\w+)\}}\}}": r"_{\1\2}",
    rf"{_UPRIGHT}\s*\{{\s*e\s*\}}": "ⅇ",
    rf"{_UPRIGHT}\s*\{{\s*i\s*\}}|\\imath{_END}": f"{JOINT}I{JOINT}",
    rf"{_UPRIGHT}\s*\{{\s*(Re|Im)\s*\}}": rf"\\\1{JOINT}",
    rf"{_UPRIGHT}\s*\{{\s*(\w+)\s*\}}": rf"{JOINT}\1{JOINT}",
    r"\\math(?:cal|scr|bb)\s*(?:H|\{\s*H\s*\})|\{\s*\\cal\s+H\s*\}": f"{JOINT}H{JOINT}",
    # Signs.
    rf"\\(?:cdot|times){_END}": "*",
    rf"\^\s*(?:\\(?:ast|star){_END}|\{{\s*\\(?:ast|star)\s*\}})": "^*",
    rf"\\partial{_END}": "∂",
    rf"\\nabla{_END}": "∇",
    rf"\\in{_END}": "∈",
    rf"\\(?:perp|bot){_END}": "⊥",
    rf"\\(?:Box|square){_END}": "□",
    rf"\^\s*\\prime{_END}|\\prime{_END}": "'",
    r"\^\s*\{\s*('[\s']*)\}": r"\1",
}
#: A square bracket after a root is its index, and not its radicand, where it looks like this.
_INDEX = rf"\[(?:[^][]*\]\s*\{{|(?:\d+|{LETTER})\]\s*[\w\\]|\d+\]\s*\()"
_WITH_ARGUMENTS = (
    rf"\\([dtc]?frac|nicefrac|sqrt|bar|overline|d?dot){_END}"
    r"|(?:sqrt|√)(?=\[(?:[^][]*\]\s*\{|\d+\]\s*\())"
)

#: The letter after the backslash, for each character that an escape in Python or TOML makes.
_ESCAPES = {"\a": "a", "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t", "\v": "v"}
#: The commands that begin with one of those letters, besides the Greek ones.
_ESCAPED_COMMANDS = (
    "abs|arc(?:sin|cos|tan)h?|ast|bar|begin|bot|bigg?[lr]?|frac|nabla|nonumber|notag|right|rm|rvert|"
    "tanh?|text|tfrac|times|var(?:epsilon|phi|theta|rho|kappa)|vert"
)


def check_backslashes(source: Source, parameters: Container[str]) -> None:
    r"""Refuse a command such as \nabla, whose backslash Python or TOML has taken for an escape."""
    for match in reversed(source.matches(f"([{''.join(_ESCAPES)}])([a-z]+)")):
        command = _ESCAPES[match[1]] + match[2]
        if command == "nu":  # a new line may well begin with u
            is_lost = "nu" in parameters and not re.search("nu|ν", source.text)
        else:
            is_known = command in GREEK_NAMES or re.fullmatch(_ESCAPED_COMMANDS, command)
            is_lost = bool(is_known) and match[2] not in parameters
        if is_lost:
            source.refuse(
                *match.span(2),
                f"the backslash of \\{command} began an escape. Write r'...' in Python, and '...' "
                "in a study file",
            )


def _argument(source: Source, command: re.Match[str], start: int) -> tuple[Span, int]:
    """Return the argument that follows `start`, without its braces, and where it ends.

    As in LaTeX, it is a group in braces, or else one character or command.
    """
    found = re.compile(rf"\s*(\{{|\\[A-Za-z]+|[^\W_]|{RADIUS})").match(source.text, start)
    if found is None:
        source.refuse(*command.span(), f"{command[0]} lacks an argument in braces")
    if found[1] != "{":
        return found.span(1), found.end()
    end = source.closing(found.start(1))
    return (found.end(), end - 1), end


def _fraction(source: Source, command: re.Match[str]) -> None:
    top, end = _argument(source, command, command.end())
    bottom, end = _argument(source, command, end)
    source.replace(command.start(), end, "{{", top, "}/{", bottom, "}}")


def is_fraction(source: Source, bracket: Token) -> bool:
    """Whether a bracket was made for a fraction, and so does not show on the printed page."""
    return bool(re.search(r"frac|\\over\b", source.shown(bracket.start, bracket.end)))


def _root(source: Source, command: re.Match[str]) -> None:
    rest = source.text[command.end() :].lstrip()
    start = len(source.text) - len(rest)
    if re.match(_INDEX, rest):
        index_end = source.closing(start)
        radicand, end = _argument(source, command, index_end)
        index = (start + 1, index_end - 1)
        source.replace(command.start(), end, "{{", radicand, "}^{1/{", index, "}}}")
    elif not rest.startswith(("(", "[", "{")):
        radicand, end = _argument(source, command, start)
        source.replace(command.start(), end, command.span(), "{", radicand, "}")


def _accent(source: Source, command: re.Match[str]) -> None:
    """Translate a bar, which is the conjugate, or a dot, which is a derivative in time."""
    dots = command[1].count("d")
    suffix = JOINT + (f"_{{{TIME * dots}}}" if dots else "^*")
    operand, end = _argument(source, command, command.end())
    if not re.fullmatch(LETTER, source.text[slice(*operand)]):
        source.replace(command.start(), end, "{", operand, "}" + suffix)
        return
    # A single letter stays a name, with any index that follows it, so that it can take arguments.
    index = re.compile(r"_[0-9]|_\{(?:[0-9]+|plus|minus|up|down)\}").match(source.text, end)
    last = index.end() if index else end
    source.replace(command.start(), last, JOINT, operand, (end, last), suffix + JOINT)


def _over(source: Source, command: re.Match[str]) -> None:
    r"""Translate TeX's own fraction, {a \over b}."""
    start, depth = command.start(), 0
    while start > 0 and depth <= 0:  # go back to the bracket that holds the command
        start -= 1
        depth += nesting(source.text[start])
    if depth <= 0 or source.text[start] != "{":
        source.refuse(*command.span(), "\\over needs braces round its fraction")
    end = source.closing(start)
    top, bottom = (start + 1, command.start()), (command.end(), end - 1)
    source.replace(start, end, "{{", top, "}/{", bottom, "}}")


def translate_latex(source: Source) -> None:
    """Translate the commands that have one meaning. Any other is left as a name."""
    # Between dollar signs too a line break is a space, unless they hold several equations.
    displays = source.text.count("$$") // 2
    if re.search(_DISPLAY, source.text) or 0 < source.text.count("=") <= displays:
        source.substitute("\n", " ")
    for pattern, template in _REPLACEMENTS.items():
        source.substitute(pattern, template)
    while overs := source.matches(rf"\\over{_END}"):
        _over(source, overs[0])
    for command in source.matches(_WITH_ARGUMENTS):
        if command[0].endswith("frac"):
            _fraction(source, command)
        elif command[0].endswith(("sqrt", "√")):
            _root(source, command)
        else:
            _accent(source, command)

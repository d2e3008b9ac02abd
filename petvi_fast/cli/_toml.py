"""Read a TOML file in any of the encodings in which editors save it."""

import codecs
import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

#: Two double-byte characters of Shift-JIS in a row. In Windows' western code page their first
#: bytes are nearly all punctuation, so western text seldom has this pattern.
_SHIFT_JIS_PAIR = re.compile(rb"([\x81-\x9f][\x40-\xfc]){2}")
#: The place that tomllib gives for a bad escape is within this many characters of its backslash.
_ESCAPE_LENGTH = 3


def _decode_unicode(data: bytes) -> str | None:
    """Return the text, or None if it is in none of Unicode's encodings."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:4]:  # UTF-16 without a byte-order mark
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return None


def _parse(text: str) -> dict[str, Any]:
    """Parse TOML. If it fails at a character outside ASCII, which is hard to see, name that."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # Before Python 3.14, tomllib gives the place only in the error's text.
        place = re.search(r"at line (\d+), column (\d+)", str(error))
        if place is None:
            raise
        line, column = map(int, place.groups())
        character = text.split("\n")[line - 1][column - 1 : column]
        if "\\" in text.split("\n")[line - 1][max(column - _ESCAPE_LENGTH, 0) : column]:
            raise ValueError(
                f"in line {line} a backslash begins an escape. Put text that has backslashes "
                "between single quotes, as in '\\mu u'"
            ) from None
        if character.isascii():
            raise
    name = unicodedata.name(character, "character").lower()
    is_blank = unicodedata.category(character) in ("Zs", "Cf")
    cure = "put an ordinary space there" if is_blank else "type it again in plain ASCII"
    raise ValueError(
        f"line {line} has a {name} (U+{ord(character):04X}) in column {column}: {cure}"
    )


def _is_ascii_outside_comments(data: bytes) -> bool:
    try:
        table = _parse(data.decode("cp1252"))
    except ValueError:
        return False
    return json.dumps(table, ensure_ascii=False, default=str).isascii()


def _decode_western(data: bytes) -> str:
    """Decode Windows' western code page. Refuse Japanese text that it would turn into nonsense."""
    is_shift_jis = _SHIFT_JIS_PAIR.search(data) and "\ufffd" not in data.decode("cp932", "replace")
    if is_shift_jis and not _is_ascii_outside_comments(data):
        raise ValueError(
            "it is not in UTF-8, and its encoding seems to be Shift-JIS. Save it as UTF-8"
        )
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        raise ValueError(
            "it is not in UTF-8, and its encoding is not known. Save it as UTF-8"
        ) from None


def read_toml(path: Path) -> dict[str, Any]:
    """Return the file's table. Every error names the file."""
    data = path.read_bytes()
    try:
        text = _decode_unicode(data)
        return _parse(_decode_western(data) if text is None else text)
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None

"""A TOML file, as editors save it."""

import codecs
import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any


def _unicode(data: bytes) -> str | None:
    """The text, if it is in any of Unicode's encodings."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:4]:  # UTF-16 without a mark
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return None


def _parsed(text: str) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+), column (\d+)", str(error))
        found = place and text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not (place and found) or found.isascii():
            raise
        name = unicodedata.name(found, "character").lower()
        is_blank = unicodedata.category(found) in ("Zs", "Cf")
        raise ValueError(
            f"line {place[1]} has a {name} (U+{ord(found):04X}) in column {place[2]}: "
            + ("put an ordinary space there" if is_blank else "type it again in plain ASCII")
        ) from None


def _from_a_code_page(data: bytes) -> dict[str, Any]:
    """Windows' western one is read. Text in another would be misread, unless it is a comment."""
    save = "Save it as UTF-8"
    # Two characters in a row, whose first bytes western text has only as punctuation.
    if re.search(rb"([\x81-\x9f][\x40-\xfc]){2}", data) and "\ufffd" not in data.decode(
        "cp932", "replace"
    ):
        try:
            table = _parsed(data.decode("cp1252"))
            if json.dumps(table, ensure_ascii=False, default=str).isascii():
                return table
        except ValueError:
            pass
        raise ValueError(f"it is not in UTF-8, and its encoding seems to be Shift-JIS. {save}")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise ValueError(f"it is not in UTF-8, and its encoding is not known. {save}") from None
    return _parsed(text)


def read_toml(path: Path) -> dict[str, Any]:
    """Every error names the file."""
    data = path.read_bytes()
    try:
        text = _unicode(data)
        return _from_a_code_page(data) if text is None else _parsed(text)
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None

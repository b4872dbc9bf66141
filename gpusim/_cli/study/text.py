"""Read TOML as people save it, and say where it is wrong and what was likely meant."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

MOST_BYTES = 1_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
DECIMAL_COMMA = re.compile(r"(?<![\d.])\d+,\d+(?![\d.])")
_MENDS = {
    r"[“”‘’„]": 'use straight quotes, as in "exact"',
    r"[−–—]": "use a plain hyphen as the minus sign",
    r"(?<![\d.])[1-9]\d*[, ']\d{3}(?!\d)": "write numbers with a decimal point and no separator, as in 7000 or 0.5",
    DECIMAL_COMMA.pattern: "write a decimal point, as in 0.5, not a comma",
    r"\d\s*(\^|\*\*)\s*\d": "write powers of ten as in 1e4",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "put a digit on both sides of the point, as in 0.5",
    r"(?<![\w.+-])0\d": "leave out leading zeros",
    r"^\s*(;|//|%)": "start a comment with #",
    r"^[^=]*:|\{.*:": "write key = value",
    r";": "separate values with commas, and end a line without a semicolon",
    r"=\s*\(": "write a list in square brackets",
    r"=\s*[A-Za-z]": 'put text in quotes, as in "exact"',
    r"=\s*$": "give a value, or leave the line out",
    r"=\s*[^\[{\s].*,": "write a list in square brackets",
    r"\d\s+\d": "separate values with commas",
    r"\[[^\]]*$": "close the bracket",
    r"\{[^}]*$": "close the brace on the same line",
}


def decoded(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise ValueError(f"{path} has more than {MOST_BYTES:,} bytes, the limit for a study")
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), unmarked)
    # Keys and values are ASCII, so what a legacy code page garbles is a comment or an error.
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\xa0", " ")


def code_lines(text: str) -> list[str]:
    return [line.partition("#")[0] for line in text.split("\n")]


def parsed(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message, lines = str(error), code_lines(text)
        place = re.search(r"at line (\d+), column (\d+)", message)
        number = int(place[1]) if place else len(text.rstrip().split("\n"))
        if "Unclosed array" in message and "[" not in lines[number - 1].partition("=")[2]:
            number = max((k for k in range(1, number + 1) if re.search(r"=\s*\[", lines[k - 1][:200])), default=number)
        line = lines[number - 1][:200]
        mends = (mend for pattern, mend in _MENDS.items() if re.search(pattern, line))
        twice = "overwrite" in message or "twice" in message
        mend = "give each key and section once" if twice else next(mends, "write key = value below a [section]")
        problem = message.partition(" (at ")[0][:100]
        raise ValueError(f"{path}, line {number}: {problem} in {line.strip()[:60]!r}; {mend}") from None
    except (ValueError, RecursionError):
        raise ValueError(f"{path} has a number of thousands of digits, or lists nested hundreds deep") from None

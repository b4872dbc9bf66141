"""Parse TOML as people type it. An error says where the text is wrong, and what was probably meant."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..._base.text import read_text
from ..values import DECIMAL_COMMA

MOST_BYTES = 1_000_000
MOST_KEY_PARTS = 8  # Python's parser needs time and memory that grow as the square of a dotted key's length.

# A string that is never closed reaches to the end, so that no part of the text is searched twice.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'''
    r"""|'''.*?(?:'{3,5}|\Z)"""
    r"""|"(?:\\[^\n]|[^"\\\n])*+"?"""
    r"""|'[^'\n]*+'?"""
    r"|#[^\n]*",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MOST_KEY_PARTS}}}")

# The first pattern that is found in a faulty line gives the advice.
_ADVICE = {
    r"[“”‘’„]": 'use straight quotes, as in "exact"',
    r"[−–—]": "use a plain hyphen as the minus sign",
    r"""=\s*"[^"]*\\""": "write a path with / or within single quotes, as in 'C:\\runs\\gas.csv'",
    r"(?<![\d.])[1-9]\d*[, ']\d{3}(?!\d)": "write numbers with a decimal point and no separator, as in 7000 or 0.5",
    DECIMAL_COMMA.pattern: "write a decimal point, as in 0.5, not a comma",
    r"\d\s*(\^|\*\*)\s*\d": "write powers of ten as in 1e4",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "put a digit on both sides of the point, as in 0.5",
    r"(?<![\w.+-])0\d": "leave out leading zeros",
    r"^\s*(;|//|%)": "start a comment with #",
    r"^[^=]*:|\{.*:": "write key = value",
    r";": "separate values with commas, and end a line without a semicolon",
    r"=[\s\[]*\(": "write a list in square brackets",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true or false in small letters",
    r"=\s*[A-Za-z]": 'put text in quotes, as in "exact"',
    r"=\s*$": "give a value, or leave the line out",
    r"=\s*[^\[{\s].*,": "write a list in square brackets",
    r"\d\s+\d": "separate values with commas",
    r"\[[^\]]*$": "close the bracket",
    r"\{[^}]*$": "close the brace on the same line",
}


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: "" if match[0].startswith("#") else match[0], text)


def _without_strings(code: str) -> str:
    """Return the code with each character of a string, other than a line feed, replaced by a letter."""
    return _STRING_OR_COMMENT.sub(lambda match: re.sub(r"[^\n]", "s", match[0]), code)


class StudyText:
    """The text of a study file.

    `code` is the text without its comments, and `lines` are the lines of that. `skeleton` is as long as `code`, and
    has letters in place of all strings, so that any punctuation in it belongs to TOML.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path, MOST_BYTES)
        self.code = _without_comments(self.text)
        self.lines = self.code.split("\n")
        self.skeleton = _without_strings(self.code)

    def place_of(self, offset: int) -> str:
        """Return the file and the line of an offset into `code`, for a message."""
        line_number = self.code.count("\n", 0, offset) + 1
        return f"{self.path}, line {line_number}"

    def parsed(self) -> dict[str, Any]:
        """Return the file's tables, or raise a ValueError with the faulty line and with advice."""
        long_key = _LONG_KEY.search(self.skeleton)
        if long_key:
            place = self.place_of(long_key.start())
            raise ValueError(
                f"{place}: a key has more than {MOST_KEY_PARTS} parts; write key = value below a [section]"
            )
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise ValueError(self._explained(str(error))) from None
        except (ValueError, RecursionError):
            raise ValueError(
                f"{self.path} has a number of thousands of digits, or lists nested hundreds deep"
            ) from None

    def _faulty_line(self, message: str) -> int:
        """Return the number of the line that the parser's message is about."""
        place = re.search(r"at line (\d+), column (\d+)", message)
        number = int(place[1]) if place else len(self.text.rstrip().split("\n"))
        opens_a_list = "[" in self.lines[number - 1].partition("=")[2]
        if "Unclosed array" in message and not opens_a_list:
            # The parser notices a missing bracket only on a later line.
            for earlier in range(number, 0, -1):
                if re.search(r"=\s*\[", self.lines[earlier - 1][:200]):
                    return earlier
        return number

    def _explained(self, message: str) -> str:
        number = self._faulty_line(message)
        line = self.lines[number - 1][:200]
        if "overwrite" in message or "twice" in message:
            advice = "give each key and section once"
        else:
            fitting = (advice for pattern, advice in _ADVICE.items() if re.search(pattern, line))
            advice = next(fitting, "write key = value below a [section]")
        problem = message.partition(" (at ")[0][:100]
        return f"{self.path}, line {number}: {problem} in {line.strip()[:60]!r}; {advice}"

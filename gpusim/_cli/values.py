"""Turn the text of a flag or of a study file into a value. The library checks whether the value is allowed."""

import decimal
import json
import os
import re
from pathlib import Path
from typing import Any

import click

from .._base.checks import shown
from .._base.inputs.rows import as_column
from .._base.model import Parameter
from .._base.text import read_text

MOST_JSON_BYTES = 10**7
MOST_INDICES = 10**7
INNERMOST_LIST = re.compile(r"\[([^\[\]]*)\]")
DECIMAL_COMMA = re.compile(r"(?<![\d.])\d+,\d+(?![\d.])")
_THOUSANDS_COMMA = re.compile(r"\d,\d{3}(?!\d)")
_NEGATIVE_ZERO = re.compile(r"-0,\d")
COMMA_ADVICE = "write them as in 1.5 or 1500, or else put a space after every comma"


def has_comma_in_number(items: str, whole: bool) -> bool:
    """Return whether the text between a list's brackets seems to have a comma within a number.

    `[2, -0,8]` is valid TOML and JSON, but three values are not what was meant. The sign of this is that most commas
    are followed by a space, and that one between digits is not. If the values are `whole` numbers, then only a comma
    before three digits is suspect.
    """
    if not whole and _NEGATIVE_ZERO.search(items):
        return True
    pieces = [piece.strip().rstrip(",") for piece in re.split(r",\s+", items.strip())]
    if len(pieces) == 1:
        return False
    if any(piece.count(",") > 1 for piece in pieces) and "\n" in items.strip():
        return False  # The list has no spaces at all, and is only broken into lines.
    suspect = _THOUSANDS_COMMA if whole else DECIMAL_COMMA
    return any(piece.count(",") == 1 and suspect.search(piece) for piece in pieces)


def refuse_commas_in_numbers(name: str, text: str, whole: bool) -> None:
    """Raise a ValueError if any list in a piece of JSON seems to have a comma within a number."""
    for found in INNERMOST_LIST.finditer(text):
        if has_comma_in_number(found[1], whole):
            raise ValueError(f"{name} seems to have commas within its numbers, in {shown(found[0])}; {COMMA_ADVICE}")


def home_path(text: str) -> Path:
    """Return a path with ~ expanded, since quotes or an equals sign keep the shell from doing so."""
    return Path(os.path.expanduser(text))


def _names_a_file(text: str, path: Path) -> bool:
    """Return whether a text is meant as a path: there is such a file, or the text has a slash or a suffix."""
    looks_like_a_path = re.search(r"[/\\]|\.[A-Za-z]\w{0,4}$", text) and not text.rstrip().endswith(")")
    return bool(text.strip() and (looks_like_a_path or os.path.exists(path)))


def word_or_column(name: str, text: str, folder: Path) -> Any:
    """Return the numbers in the file that a text names, relative to `folder`, or else the text in small letters.

    This serves a setting such as `speeds`, which is a keyword or one number for each particle. A text of letters only
    is always a keyword.
    """
    path = folder / home_path(text)
    if text.strip().isalpha() or not _names_a_file(text, path):
        return text.strip().lower()
    return as_column(name, path)


def range_in(text: str) -> range | None:
    """Return the range that a text such as "200:300" stands for, or None if it is no such text."""
    ends = re.fullmatch(r" *(\d{1,10}) *: *(\d{1,10}) *", text)
    return range(int(ends[1]), int(ends[2])) if ends else None


def shape_or_file(name: str, parameter: Parameter, text: str, folder: Path) -> str | Path:
    """Return the text of a shape as it is, or else the path of the file that it names, relative to `folder`.

    A text that describes a shape, such as "circle", is never taken for a file. A .json file gives its content.
    """
    if text.lstrip().startswith(("[", "{")):
        refuse_commas_in_numbers(name, text, parameter.whole)
        return text
    try:
        parameter.check(name, text)
    except ValueError:
        path = folder / home_path(text)
        if not _names_a_file(text, path):
            raise
        if path.suffix.lower() not in (".json", ".geojson"):
            return path
        text = read_text(path, MOST_JSON_BYTES)
        refuse_commas_in_numbers(name, text, parameter.whole)
    return text


class Number(click.ParamType):
    """A number. It is an int where the text is a whole number, as 1e4 is, and otherwise a float."""

    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not isinstance(value, str):
            return value
        try:
            exact = decimal.Decimal(value)
            if exact.is_finite() and exact.adjusted() < 40 and exact == exact.to_integral():
                return int(exact)
            return float(value)
        except (decimal.InvalidOperation, ValueError):
            advice = "; write a decimal point, as in 0.5" if "," in value else ""
            return self.fail(f"{value!r} is not a number{advice}", param, ctx)


class ParameterValue(Number):
    """The value of a model's parameter: a number, a JSON list of numbers, or a shape as text or in a file."""

    def __init__(self, parameter_name: str, parameter: Parameter) -> None:
        self.parameter_name = parameter_name
        self.parameter = parameter

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not isinstance(value, str):
            return value
        if self.parameter.shape:
            return shape_or_file(self.parameter_name, self.parameter, value, Path())
        if not value.lstrip().startswith("["):
            return super().convert(value, param, ctx)
        refuse_commas_in_numbers(self.parameter_name, value, self.parameter.whole)
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            return self.fail(f"{shown(value)} is neither a number nor a list in JSON", param, ctx)


class NumberOrRange(Number):
    """A count such as 200, or a range of whole numbers such as 200:300, which excludes its end."""

    name = "number|first:stop"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not isinstance(value, str) or ":" not in value:
            return super().convert(value, param, ctx)
        first, *rest = value.split(":")
        parts = [NUMBER.convert(part, param, ctx) for part in (first or "0", *rest)]
        has_zero_step = parts[2:] == [0]
        if len(parts) > 3 or has_zero_step or not all(isinstance(part, int) for part in parts):
            self.fail(f"{value!r} is no range; write whole numbers, as in 200:300", param, ctx)
        return range(*parts)


class Numbers(click.ParamType):
    """A list of numbers, separated by commas or spaces."""

    name = "t,t,..."

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if has_comma_in_number(value, whole=False):
            self.fail(f"{value!r} seems to have commas within its numbers; {COMMA_ADVICE}", param, ctx)
        return [NUMBER.convert(part, param, ctx) for part in value.strip("[] ").replace(",", " ").split()]


class Indices(click.ParamType):
    """A list of indices and ranges of them, such as 0,5,10:20."""

    name = "i,first:stop,..."

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        parts = [NumberOrRange().convert(part, param, ctx) for part in value.replace(",", " ").split()]
        indices: list[Any] = []
        for part in parts:
            more = part if isinstance(part, range) else [part]
            if more[MOST_INDICES - len(indices) :]:
                self.fail(f"{value!r} has more than {MOST_INDICES:,} indices, which is the limit", param, ctx)
            indices += more
        return indices


class WordOrNumbers(Numbers):
    """A keyword, or a list of numbers that is typed out or stands in a file."""

    name = "word|v,v,...|file"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if re.fullmatch(r"[-+\d.,eE \[\]]+", value):
            return super().convert(value, param, ctx)
        return word_or_column(param.name, value, Path())


class HomePath(click.Path):
    """A path, which may begin with ~."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return home_path(value)


NUMBER = Number()
PATH = HomePath()

"""Read columns of numbers from a CSV or text file, as spreadsheets, programs and people write them.

The separator, the decimal mark, a title and a header are recognized. Whatever could be read in two ways is refused
with its line number. The libraries' readers must be told these things, and take a wrong guess without a word.
"""

import csv
import math
import os
import re
from typing import NamedTuple, NoReturn

from ..checks import fits_in_memory, shown
from ..text import read_text
from .columns import Columns

MOST_BYTES = 10**9
_SEPARATORS = (";", "\t", "|", " ", ",")  # Where two fit equally well, the earlier one is taken.
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[ed][+-]?\d+)?|nan|inf)", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/]{3}|,|;|\t)|%|//|```)+")  # A spreadsheet's #N/A or #REF! is no comment.
_WORD = re.compile(r"[^\W\d_]{3}")
# Typeset minus signs and the full-width characters of East Asian keyboards become plain ones.
_TO_ASCII = str.maketrans("−–", "--") | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_POINT_ADVICE = "write decimal points, as in 0.5, or separate the columns with semicolons"


class Line(NamedTuple):
    """A line of the file. `number` counts from 1, as an editor does."""

    number: int
    text: str
    cells: list[str]
    is_comment: bool

    @property
    def numbers(self) -> int:
        """How many of the cells are numbers."""
        return sum(1 for cell in self.cells if _NUMBER.fullmatch(cell))


def _cells(text: str, separator: str) -> list[str]:
    """Split a line into cells, without quotes, outer spaces and empty cells at the end."""
    if separator == " ":
        text = " ".join(text.split())
    if '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=separator != " "))
    else:
        cells = text.split(separator)
    cells = [cell.strip().strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(texts: list[str]) -> str:
    """Return the separator that splits the most lines into numbers, and leaves the fewest other cells."""
    sample = [text[:2000] for text in texts[:: len(texts) // 200 + 1]]

    def merit(separator: str) -> tuple[int, int, int]:
        lines = [Line(0, text, _cells(text, separator), False) for text in sample]
        numeric = [line for line in lines if line.numbers]
        several = sum(1 for line in numeric if line.numbers > 1)
        others = sum(len(line.cells) - line.cells.count("") - line.numbers for line in numeric)
        return several, len(numeric), -others

    return max(_SEPARATORS, key=merit)


def _filled_lines(content: str) -> list[tuple[int, str, bool]]:
    """Return each line that is not empty: its number, its text without comment marks, and whether it is a comment."""
    found = []
    for number, text in enumerate(content.split("\n"), 1):
        comment = _COMMENT.match(text)
        text = text[comment.end() :] if comment else text.partition(" # ")[0]
        if text.lstrip().startswith(("(", "[", "]")):  # The rows were pasted from a program's list.
            text = re.sub(r"[()\[\]]", "", text).rstrip(", ")
        if text.strip():
            found.append((number, text, comment is not None))
    return found


class _File:
    """The lines of one file, and the steps that turn them into columns."""

    def __init__(self, path: str | os.PathLike[str], columns: Columns) -> None:
        self.path = path
        self.columns = columns
        content = read_text(path, MOST_BYTES).translate(_TO_ASCII)
        fits_in_memory(f"reading {path}", 8 * len(content) + 700 * content.count("\n"))
        texts = _filled_lines(content)
        self.separator = _separator([text for _, text, is_comment in texts if not is_comment])
        has_one_heading = len(columns.names) == 1 and any(
            "," not in text and columns.called(text) in columns.names for _, text, _ in texts[:200]
        )
        if has_one_heading and self.separator == ",":
            self.separator = ";"  # A single column needs no separator, so its commas are decimal ones.
        lines = (Line(number, text, _cells(text, self.separator), is_comment) for number, text, is_comment in texts)
        self.lines = [line for line in lines if line.cells]

    def refuse(self, line: Line, problem: str) -> NoReturn:
        raise ValueError(f"{self.path}, line {line.number}: {problem}")

    def header(self) -> Line | None:
        """Return the line that names the most columns. It may be a comment, as `numpy.savetxt` writes it."""
        best, most = None, 0
        for line in self.lines[:200]:
            if line.numbers == len(line.cells) > 1 and not line.is_comment:
                break
            # A header that was typed by hand often has another separator than the rows.
            for separator in (self.separator, ",", " "):
                headings = _cells(line.text[:5000], separator)
                known = len({self.columns.called(heading) for heading in headings[:100]} - {None})
                could_be_prose = separator == " " or line.is_comment
                is_prose = could_be_prose and 2 * known <= len(headings)
                if known > most and not is_prose and not any(map(_NUMBER.fullmatch, headings)):
                    best, most = line._replace(cells=headings), known
        return best

    def rows(self, header: Line | None) -> tuple[Line | None, list[Line]]:
        """Return the line just above the rows of numbers, if there is one, and those rows."""
        lines = [line for line in self.lines if not line.is_comment]
        if header is not None:
            lines = [line for line in lines if line.number > header.number and line.cells != header.cells]
        while lines and not lines[-1].numbers and _WORD.search(lines[-1].text):
            lines.pop()  # This is a remark below the rows.
        above = None
        for first, line in enumerate(lines):
            has_no_digit = not line.numbers and not re.search(r"\d", line.text)
            differs_from_rows = not line.numbers or len(line.cells) != len(lines[-1].cells)
            is_title = header is None and differs_from_rows and line.numbers < 2 and _WORD.search(line.text)
            if not (has_no_digit or is_title):
                return above, lines[first:]
            above = line
        raise ValueError(f"{self.path} has no rows of numbers; it needs a line {self.columns.form} for each row")

    def check_commas(self, rows: list[Line], positions: dict[str, int]) -> None:
        """Refuse commas that could be either decimal marks or separators."""
        if self.separator == ",":
            for row in rows:
                if "." not in row.text and re.search(r"\d, +[-+\d]", row.text) and re.search(r"\d,\d", row.text):
                    self.refuse(row, f"{shown(row.text.strip())} seems to have decimal commas; {_POINT_ADVICE}")
        cells = [(row, row.cells[k]) for row in rows for k in positions.values() if k < len(row.cells)]
        with_comma = [(row, cell) for row, cell in cells if "," in cell and _NUMBER.fullmatch(cell)]
        if not with_comma:
            return
        row, cell = with_comma[0]
        if any("." in other for _, other in cells):
            self.refuse(row, f"{cell} has a comma, but other numbers have points; write all as in 1234.5")
        if self.separator != ";" and all(_THOUSANDS.fullmatch(other) for _, other in with_comma):
            self.refuse(row, f"{cell} could be {cell.replace(',', '.')} or {cell.replace(',', '')}; write one of these")

    def named_positions(self, header: Line, rows: list[Line]) -> dict[str, int]:
        """Return the position of each column in rows that have a header."""
        headings = header.cells
        first_cells = [row.cells[0] for row in rows]
        counts_rows = any(first_cells == [str(k + first) for k in range(len(rows))] for first in (0, 1))
        # Between commas, the further cell could as well come from a decimal comma.
        if counts_rows and self.separator != "," and all(len(row.cells) == len(headings) + 1 for row in rows):
            headings = ["", *headings]  # R and pandas print row numbers without a heading.
        for row in rows:
            if any(map(_NUMBER.fullmatch, row.cells[len(headings) :])):
                advice = f"; {_POINT_ADVICE}" if self.separator == "," else ""
                self.refuse(row, f"it has {len(row.cells)} values, but the header has {len(headings)}{advice}")
        return self.columns.positions(str(self.path), headings)

    def plain_positions(self, rows: list[Line]) -> dict[str, int]:
        """Return the position of each column in rows that have no header."""
        margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
        widths = set()
        for row in rows:
            width = len(row.cells) - margin
            if width not in (len(self.columns.required), len(self.columns.names)):
                problem = f"{shown(row.text.strip())} is not a row {self.columns.form}"
                if row.numbers < width:
                    self.refuse(row, f"{problem}; begin a remark with #")
                if self.separator == "," and "." not in row.text and width > len(self.columns.required):
                    self.refuse(row, f"{problem}; {_POINT_ADVICE}")
                self.refuse(row, f"{problem}; a header line can name the columns")
            widths.add(width)
        if len(widths) > 1 and self.separator == "," and not any(re.search(r"\.|, ", row.text) for row in rows):
            row = max(rows, key=lambda row: len(row.cells))
            self.refuse(
                row,
                f"{shown(row.text.strip())} is longer than other rows, and may have a decimal comma; "
                f"add the header {','.join(self.columns.names)} if it has none, or else {_POINT_ADVICE}",
            )
        names = self.columns.names if len(self.columns.names) in widths else self.columns.required
        return {name: margin + k for k, name in enumerate(names)}

    def value(self, row: Line, name: str, position: int) -> float:
        """Return the number in one cell, or the column's default if the cell is empty."""
        cell = row.cells[position] if position < len(row.cells) else ""
        if _NUMBER.fullmatch(cell):
            number = float(cell.lower().replace(",", ".").replace("d", "e"))
            if not math.isfinite(number):
                self.refuse(row, f"{name} must be finite, not {shown(cell)}")
            return number
        default = self.columns.optional.get(name)
        if cell:
            self.refuse(row, f"{name} must be a plain number, as in -1234.5, not {shown(cell)}")
        if default is None:
            self.refuse(row, f"{shown(row.text.strip())} has no value for {name}")
        return default


def read_columns(path: str | os.PathLike[str], columns: Columns) -> dict[str, list[float]]:
    """Return the numbers in each of the columns that the file has, or raise a ValueError that names the line."""
    file = _File(path, columns)
    header = file.header()
    above, rows = file.rows(header)
    if header is None and above is not None and len(above.cells) == len(rows[0].cells) > 1 and file.separator != " ":
        header = above  # It is a header whose names are all unknown.
    positions = file.plain_positions(rows) if header is None else file.named_positions(header, rows)
    file.check_commas(rows, positions)
    return {name: [file.value(row, name, position) for row in rows] for name, position in positions.items()}

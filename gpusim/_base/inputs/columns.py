"""Describe the columns that a list of rows should have, and find them among the names that a user gave."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..checks import shown

# Columns with these names only number the rows. The empty name is that of the index which pandas writes.
_ROW_NUMBERS = re.compile(r"|unnamed\d*|index|level\d+|id|no|nr|row|particle|corner|vertex|point|disc")


# These words may stand beside a column's name without changing its meaning, as in "pos_x", "y_mm" and "vx0".
_FILLER = re.compile(r"pos|positions?|coords?|coordinates?|cent(er|re)|initial|init|[µμunmc]?m|0")
_VELOCITY = re.compile(r"vel|velocity|velocities")


def _words(heading: str) -> list[str]:
    """Return the words and numbers of a heading in small letters, without its unit in brackets."""
    without_unit = re.split(r"(?<=\w)\s*[(\[/]| in ", heading[:200], maxsplit=1)[0]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit)  # This parts the words of "posX".
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _plain(heading: str) -> str:
    """Return a heading without its unit, case and punctuation, so that "V_x (m/s)" becomes "vx"."""
    return "".join(_words(heading))


def _bare(heading: str) -> str:
    """Return a plain heading without fillers, so that "pos_x" becomes "x", and "Y velocity" becomes "vy"."""
    words = [word for word in _words(heading) if not _FILLER.fullmatch(word)]
    others = [word for word in words if not _VELOCITY.fullmatch(word)]
    prefix = "v" if 0 < len(others) < len(words) else ""
    return prefix + "".join(others)


def _names_another_axis(heading: str, name: str) -> bool:
    """Return whether an unknown heading such as "py" or "speed_y" speaks of another axis than the column `name`."""
    short_words = "".join(word for word in _words(heading) if len(word) <= 2)
    return any(axis in short_words and axis not in name for axis in "xy")


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of rows, such as the corners of an outline.

    `names` lists them in the order in which rows without names hold them. `optional` has those that may be left out,
    each with the value that an empty cell stands for, or with None if no cell may be empty. `aliases` maps other
    spellings to the names. `labels` are further columns that are read only where a heading names them.
    """

    names: tuple[str, ...]
    optional: Mapping[str, float | None] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    labels: tuple[str, ...] = ()

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self.optional)

    @property
    def form(self) -> str:
        """The allowed rows in words, such as "(x, y) or (x, y, bulge)"."""
        forms = dict.fromkeys([self.required, self.names])
        return " or ".join(f"({', '.join(names)})" for names in forms)

    def called(self, heading: str, allow_fillers: bool = True) -> str | None:
        """Return the column that a heading means, or None if it means none."""
        spellings = {_plain(name): name for name in (*self.names, *self.labels)}
        spellings |= {_plain(alias): name for alias, name in self.aliases.items()}
        if allow_fillers and _plain(heading) not in spellings:
            return spellings.get(_bare(heading))
        return spellings.get(_plain(heading))

    def positions(self, source: str, headings: Sequence[str]) -> dict[str, int]:
        """Return the position of each column among the headings. `source` names the rows in messages.

        Headings that are all unknown are taken in order, with a warning. They must be as many as the required
        columns, and none may name another axis than its place has.
        """
        found: dict[str, int] = {}
        unknown = []
        exact = [self.called(heading, allow_fillers=False) for heading in headings]
        taken = set(exact)
        for position, heading in enumerate(headings):
            name = exact[position]
            if name is None and self.called(heading) not in taken:  # Beside "x" itself, "x0" means something else.
                name = self.called(heading)
            if name in found:
                raise ValueError(f"{source} has two columns for {name}; keep one")
            if name is not None:
                found[name] = position
            elif not _ROW_NUMBERS.fullmatch(_plain(heading)):
                unknown.append(position)

        if found.keys().isdisjoint(self.names) and len(unknown) == len(self.required):
            in_order = dict(zip(self.required, unknown, strict=True))
            if not any(_names_another_axis(headings[position], name) for name, position in in_order.items()):
                if len(in_order) > 1:  # They could as well be polar coordinates, or hold a diameter for a radius.
                    given = shown([headings[position] for position in unknown])
                    warnings.warn(
                        f"the columns {given} of {source} are taken as ({', '.join(in_order)}); "
                        "give them those names if that is right",
                        stacklevel=2,
                    )
                return found | in_order
        missing = [name for name in self.required if name not in found]
        if missing:
            raise ValueError(
                f"{source} has no column {missing[0]} among {shown(list(headings))}; name the columns {self.form}"
            )
        absent = [name for name in self.optional if name not in found]
        if unknown and absent:  # The unknown heading may be a misspelling of the absent one.
            ignored = shown(headings[unknown[0]])
            warnings.warn(f"the column {ignored} of {source} is ignored; the columns are {self.form}", stacklevel=2)
        return found

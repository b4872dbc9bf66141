"""From a study file to the arguments of a sweep."""

import contextlib
import difflib
import os
import re
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.model import Model, kind_with, parameters
from ..._model import MODELS
from ..._plan.grid import MOST_POINTS, checked_grid, columns
from ..._storage.starts import read_start
from .text import DECIMAL_COMMA, code_lines, decoded, parsed

RUN: tuple[str, ...] = ("realizations", "t_burn", "t_end", "chi0", "seed", "backend", "workers", "samples", "device")
RUN += ("start", "snapshots", "counts")
RANGE = ("start", "stop", "count")
_MEANT = {"particles": "n", "runs": "realizations"}
_MEANT |= dict.fromkeys(("name", "type", "model"), "kind")
_MEANT |= {"num": "count", "step": "count", "end": "stop", "from": "start", "to": "stop", "sweep": "grid"}


def _plain(key: str) -> str:
    """Linked names, as in "n, threshold", are joined by commas alone."""
    return re.sub(r" *, *", ",", key.strip().lower().replace("-", "_"))


class Study:
    """`model`, `grid` and `run`, as `sweep` takes them."""

    def __init__(self, path: Path) -> None:
        text = decoded(path)
        self.path, self.lines = path, code_lines(text)
        self.known = {name: (kind, p) for kind in reversed(MODELS.values()) for name, p in parameters(kind).items()}
        names = tuple(dict.fromkeys(name for kind in MODELS.values() for name in parameters(kind)))
        options = dict.fromkeys(name for kind in MODELS.values() for name in kind._about.options)
        self.keys = {"model": ("kind", *names), "run": (*RUN, *options), "grid": (*names, "chi0")}
        self.meant = _MEANT | {parameter.symbol.lower(): name for name, (_, parameter) in self.known.items()}
        sections = self._table("", parsed(path, text), tuple(self.keys))
        self.tables = {name: self._table(name, sections.get(name, {}), keys) for name, keys in self.keys.items()}
        if not self.tables["grid"]:
            raise ValueError(f"{path} needs a [grid] with a line such as threshold = [8, 12]; or use `gpusim run`")
        self.run = {
            key: value.strip().lower() if isinstance(value, str) else value for key, value in self.tables["run"].items()
        }
        self.grid: dict[Any, Any] = {
            tuple(name.split(",")) if "," in name else name: self._axis(name, values)
            for name, values in self.tables["grid"].items()
        }
        self.swept = [name for key in self.tables["grid"] for name in key.split(",")]
        for section in ("model", "run"):
            for name in self.tables[section].keys() & self.swept:
                warnings.warn(f"{self._place(section, name)}: {name} is not used, since [grid] sweeps it", stacklevel=2)
        with self.placing_errors():
            self.model = self._model()
            self._read_run()

    def _read_run(self) -> None:
        """The settings that TOML has no type for."""
        run = self.tables["run"]
        if "start" in run:
            if not isinstance(run["start"], str):
                raise ValueError("start must be a file's name in quotes, relative to the study")
            self.run["start"] = read_start(self.path.parent / os.path.expanduser(run["start"]))
        if isinstance(run.get("snapshots"), dict):
            self.run["snapshots"] = self._axis("snapshots", run["snapshots"], "run")
        elif isinstance(run.get("snapshots"), list):
            self._refuse_decimal_commas("snapshots", "run")
        if isinstance(run.get("realizations"), str) and (
            ends := re.fullmatch(r"(\d{1,10}) *: *(\d{1,10})", self.run["realizations"])
        ):
            self.run["realizations"] = range(int(ends[1]), int(ends[2]))

    def _line(self, section: str, key: str) -> int | None:
        """The index of the line that names the key: the first after its section's heading."""

        def first(pattern: str, start: int) -> int | None:
            found = (k for k in range(start, len(self.lines)) if re.search(pattern, _plain(self.lines[k])))
            return next(found, None)

        heading = first(rf"^\W*{section}\b", 0) if section else 0
        return first(rf"(?<!\w){re.escape(_plain(key))}(?!\w)", heading or 0)

    def _place(self, section: str, key: str) -> str:
        line = self._line(section, key)
        return str(self.path) if line is None else f"{self.path}, line {line + 1}"

    def _table(self, section: str, table: Any, keys: tuple[str, ...]) -> dict[str, Any]:
        if not isinstance(table, dict):
            raise ValueError(f"{self._place('', section)}: {section} must be a section, headed [{section}]")
        found = {}
        for key, value in table.items():
            name = _plain(key)
            if name in found:
                raise ValueError(f"{self._place(section, key)}: {name} is given twice, in two spellings; keep one")
            if unknown := [part for part in (name.split(",") if section == "grid" else [name]) if part not in keys]:
                name = unknown[0]
                near = (
                    [self.meant[name]]
                    if self.meant.get(name) in keys
                    else difflib.get_close_matches(name[:50], keys, 1)
                )
                mend = f"did you mean {near[0]}?" if near else f"choose from {', '.join(keys)}"
                mend = next(
                    (f"it belongs in [{home}]" for home in self.keys if name in self.keys[home] and keys != RANGE), mend
                )
                raise ValueError(f"{self._place(section, key)}: {checks.shown(key)} is unknown here; {mend}")
            found[name] = value
        return found

    def _axis(self, name: str, values: Any, section: str = "grid") -> Any:
        place, first = self._place(section, name), name.partition(",")[0]
        if "," in name or (first in self.known and self.known[first][1].shape):
            return values
        if not isinstance(values, dict):
            self._refuse_decimal_commas(name)
            return values
        spec = self._table(name, values, RANGE)
        try:
            for key in (key for key in RANGE if key not in spec):
                raise ValueError(f"{key} is missing; write {{ start = 0.2, stop = 0.8, count = 25 }}")
            start, stop = (checks.real(key, spec[key], -1e100, 1e100) for key in RANGE[:2])
            count = checks.whole("count", spec["count"], 1 if start == stop else 2, MOST_POINTS)
            if self._whole(name) and (stop - start) % max(count - 1, 1):
                raise ValueError(
                    f"it takes whole values only, so count − 1 must divide stop − start = {stop - start:g}"
                )
        except ValueError as error:
            raise ValueError(f"{place}: in the range of {name}, {error}") from None
        return [float(f"{value:.14g}") for value in np.linspace(start, stop, count).tolist()]  # 0.3, not 0.300…04

    def _refuse_decimal_commas(self, name: str, section: str = "grid") -> None:
        """[1,5, 2,5] is valid TOML, but four values are not what was meant."""
        listed = "\n".join(self.lines[self._line(section, name) or 0 :]).partition("[")[2].partition("]")[0]
        pair = r"\d,\d{3}(?!\d)" if self._whole(name) else DECIMAL_COMMA.pattern
        items = re.split(r",\s+", listed.strip())
        if (
            len(items) > 1
            and "." not in listed
            and any(item.count(",") == 1 and re.search(pair, item) for item in items)
        ):
            raise ValueError(
                f"{self._place(section, name)}: {name} seems to have commas within its numbers; write them as in "
                "1.5 or 1500, or else put a space after every comma"
            )

    def _whole(self, name: str) -> bool:
        return name in self.known and self.known[name][1].whole

    def _model(self) -> Model:
        given = dict(self.tables["model"])
        called = checks.choice("kind", str(given.pop("kind")).strip().lower(), MODELS) if "kind" in given else None
        kind = kind_with(
            [name for name in self.keys["model"] if name in given or name in self.swept], MODELS.values(), called
        )
        axes = columns(checked_grid(kind, self.grid)[0])  # what the grid sweeps only has to leave room for the rest
        return kind(**given | {name: p.roomy(axes[name][1]) for name, p in parameters(kind).items() if name in axes})

    @contextlib.contextmanager
    def placing_errors(self, but_for: Collection[str] = ()) -> Iterator[None]:
        """Add the file's line to an error that names one of its keys."""
        try:
            yield
        except ValueError as error:
            key = str(error).removeprefix("grid: ").replace("=", " ").split(" ")[0].rstrip(",")
            key = next((axis for axis in self.tables["grid"] if key in axis.split(",")), key)
            section = next((name for name in ("grid", "model", "run") if key in self.tables[name]), None)
            if section is None or key in but_for:
                raise
            line, mend = self.lines[self._line(section, key) or 0], ""
            if DECIMAL_COMMA.search(line) and not self._whole(key):
                mend = "; write a decimal point, as in 0.5, not a comma"
            elif "must be a number, not '" in str(error):
                mend = "; write numbers without quotes"
            raise ValueError(f"{self._place(section, key)}: {error}{mend}") from None

"""Turn a study file into the arguments of a sweep."""

import contextlib
import functools
import re
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.model import Model, kind_with, parameters, plain, sweepable
from ..._model import MODELS
from ..._plan.given_grid import MOST_POINTS, checked_grid
from ..._plan.grid import columns
from ..._storage.starts import read_start
from .. import values
from . import keys
from .keys import RANGE
from .text import StudyText


class Study:
    """A study file. Its attributes `model`, `grid` and `run` are the model, the grid and the settings for `sweep`.

    `settings` are the keys that the section [run] may have, if they are not those of a sweep.
    """

    def __init__(self, path: Path, settings: tuple[str, ...] | None = None) -> None:
        self.path = path
        self.text = StudyText(path)
        self.allowed = keys.sections(settings or keys.sweep_settings())
        given = self._checked_keys("", self.text.parsed(), tuple(self.allowed))
        # A file may list its points one by one, each below a heading [[grid]].
        self.points = []
        if isinstance(given.get("grid"), list):
            self.points = [self._checked_keys("grid", point, self.allowed["grid"]) for point in given["grid"]]
            given["grid"] = dict.fromkeys(name for point in self.points for name in point)
        self.sections = {
            name: self._checked_keys(name, given.get(name, {}), allowed) for name, allowed in self.allowed.items()
        }
        if not self.sections["grid"]:
            raise ValueError(f"{path} needs a [grid] with a line such as threshold = [8, 12]; or use `gpusim run`")
        self._refuse_commas_in_numbers()
        self.swept = [name for key in self.sections["grid"] for name in key.split(",")]
        self._warn_of_unused_values()
        with self.placing_errors():
            self.grid = self._grid()
            self.model = self._model()
            self.run = self._run()

    def _line_index(self, section: str, key: str) -> int | None:
        """Return the index of the first line after the section's heading that names the key, or None."""

        def first_match(pattern: str, start: int) -> int | None:
            for index in range(start, len(self.text.lines)):
                if re.search(pattern, keys.plain(self.text.lines[index])):
                    return index
            return None

        heading = first_match(rf"^\W*{section}\b", 0) if section else 0
        return first_match(rf"(?<!\w){re.escape(keys.plain(key)[:200])}(?!\w)", heading or 0)

    def _place(self, section: str, key: str) -> str:
        """Return the file and the line of a key, for a message."""
        index = self._line_index(section, key)
        return str(self.path) if index is None else f"{self.path}, line {index + 1}"

    def _checked_keys(self, section: str, entries: Any, allowed: tuple[str, ...]) -> dict[str, Any]:
        """Return a section's entries under their plain keys, and refuse a key that is unknown or given twice."""
        if not isinstance(entries, dict):
            raise ValueError(f"{self._place('', section)}: {section} must be a section, headed [{section}]")
        found = {}
        for key, value in entries.items():
            name = keys.plain(key)
            if name in found:
                raise ValueError(f"{self._place(section, key)}: {name} is given twice, in two spellings; keep one")
            linked_names = name.split(",") if section == "grid" else [name]
            for part in linked_names:
                if part not in allowed:
                    advice = keys.advice_on(part, allowed, self.allowed)
                    raise ValueError(f"{self._place(section, key)}: {checks.shown(key)} is unknown here; {advice}")
            found[name] = value
        return found

    def _refuse_commas_in_numbers(self) -> None:
        """Refuse any list, at any depth, that seems to have a decimal comma or a thousands comma."""
        code = self.text.code
        skeleton = self.text.skeleton
        is_whole = functools.cache(keys.is_whole)
        for whole in (True, False):  # A suspect list is refused only if its key takes that kind of number.
            for found in values.INNERMOST_LIST.finditer(skeleton):
                if "=" in found[1] or not values.has_comma_in_number(found[1], whole):
                    continue
                equals_sign = skeleton.rfind("=", 0, found.start())
                line_start = skeleton.rfind("\n", 0, equals_sign) + 1
                key = keys.plain(code[line_start : skeleton.find("=", line_start)])
                if is_whole(key) == whole:
                    raise ValueError(
                        f"{self.text.place_of(found.start())}: {key[:50]} seems to have commas within its numbers, "
                        f"in {checks.shown(found[0])}; {values.COMMA_ADVICE}"
                    )

    def _warn_of_unused_values(self) -> None:
        for section in ("model", "run"):
            for name in self.sections[section]:
                is_default_of_points = any(name not in point for point in self.points)
                if name in self.swept and not is_default_of_points:
                    place = self._place(section, name)
                    warnings.warn(f"{place}: {name} is not used, since [grid] sweeps it", stacklevel=2)

    def _value(self, name: str, value: Any) -> Any:
        """Return a parameter's value, with a path in place of any text that names a shape's file."""
        if not keys.is_shape(name):
            return value
        if isinstance(value, str):
            return values.shape_or_file(name, keys.known_parameters()[name], value, self.path.parent)
        if isinstance(value, dict):  # These are the parts of a shape, such as its outline and its discs.
            return {part: self._file(rows) if isinstance(rows, str) else rows for part, rows in value.items()}
        return value

    def _file(self, text: str) -> Path | str:
        """Return the path of the file that the text names, relative to the study, or the text if it is no name."""
        if text.lstrip().startswith("[") or text.rstrip().endswith(")"):
            return text
        return self.path.parent / values.home_path(text)

    def _evenly_spaced(self, name: str, entries: dict[str, Any]) -> list[float]:
        """Return the values of a range such as { start = 0.2, stop = 0.8, count = 25 }, which includes both ends."""
        given = self._checked_keys(name, entries, RANGE)
        try:
            for key in RANGE:
                if key not in given:
                    raise ValueError(f"{key} is missing; write {{ start = 0.2, stop = 0.8, count = 25 }}")
            start = checks.real("start", given["start"], -1e100, 1e100)
            stop = checks.real("stop", given["stop"], -1e100, 1e100)
            count = checks.whole("count", given["count"], 1 if start == stop else 2, MOST_POINTS)
            if keys.is_whole(name) and (stop - start) % max(count - 1, 1):
                raise ValueError(
                    f"it takes whole values only, so count − 1 must divide stop − start = {stop - start:g}"
                )
        except ValueError as error:
            raise ValueError(f"{name} has a faulty range: {error}") from None
        # Rounding to 14 digits gives 0.3 in place of 0.30000000000000004.
        return [float(f"{value:.14g}") for value in np.linspace(start, stop, count).tolist()]

    def _axis(self, names: list[str], axis: Any) -> Any:
        """Return the values of one axis of the grid. Whatever has the wrong form is left for `sweep` to refuse."""

        def point(value: Any) -> Any:
            if len(names) == 1:
                return self._value(names[0], value)
            if isinstance(value, list) and len(value) == len(names):
                return [self._value(name, item) for name, item in zip(names, value, strict=True)]
            return value

        if isinstance(axis, list):
            return [point(value) for value in axis] if any(map(keys.is_shape, set(names))) else axis
        if not isinstance(axis, dict):
            return axis
        has_lists = any(isinstance(value, list) for value in axis.values())
        is_labelled = len(names) > 1 or keys.is_shape(names[0]) or (keys.takes_labels(names[0]) and has_lists)
        if not is_labelled:
            return self._evenly_spaced(names[0], axis)
        return {label: point(value) for label, value in axis.items()}

    def _grid(self) -> Any:
        """Return the list of points, or else the values along each axis."""
        if self.points:
            return [{name: self._value(name, value) for name, value in point.items()} for point in self.points]
        grid: dict[Any, Any] = {}
        for key, axis in self.sections["grid"].items():
            names = key.split(",")
            grid[tuple(names) if len(names) > 1 else key] = self._axis(names, axis)
        return grid

    def _swept_values(self, kind: type[Model]) -> dict[str, list[Any]]:
        """Return the checked values of each parameter that the grid gives at every point."""
        grid = self.grid
        if self.points:
            everywhere = [name for name in self.swept if all(name in point for point in grid)]
            return {name: [plain(sweepable(kind)[name].check(name, p[name])) for p in grid] for name in everywhere}
        return {name: axis for name, (_, axis) in columns(checked_grid(kind, grid).axes).items()}

    def _model(self) -> Model:
        """Return the model of the kind that the file names, or else of the first kind that has its parameters."""
        given = {name: self._value(name, value) for name, value in self.sections["model"].items()}
        called = None
        if "kind" in given:
            called = checks.choice("kind", str(given.pop("kind")).strip().lower(), MODELS)
        used = [name for name in keys.known_parameters() if name in given or name in self.swept]
        kind = kind_with(used, MODELS.values(), called)
        # The model needs some value of each swept parameter. The one that restricts the others least is taken.
        for name, swept_values in self._swept_values(kind).items():
            if name in parameters(kind):
                given[name] = parameters(kind)[name].roomy(swept_values)
        return kind(**given)

    def _run(self) -> dict[str, Any]:
        """Return the settings of the run. Those for which TOML has no type are converted."""
        given = self.sections["run"]
        run = {key: value.strip().lower() if isinstance(value, str) else value for key, value in given.items()}
        if "start" in given:
            if not isinstance(given["start"], str):
                raise ValueError("start must be a file's name in quotes, relative to the study")
            run["start"] = read_start(self.path.parent / values.home_path(given["start"]))
        if isinstance(run.get("snapshots"), dict):
            run["snapshots"] = self._evenly_spaced("snapshots", given["snapshots"])
        if isinstance(given.get("speeds"), str):
            run["speeds"] = values.word_or_column("speeds", given["speeds"], self.path.parent)
        if run.get("visits") == "all":
            run["visits"] = True
        for key in ("realizations", "particles"):
            if isinstance(run.get(key), str) and values.range_in(run[key]) is not None:
                run[key] = values.range_in(run[key])
        return run

    @contextlib.contextmanager
    def placing_errors(self, but_for: Collection[str] = ()) -> Iterator[None]:
        """Add the file's line to any ValueError that begins with one of its keys, other than the keys `but_for`."""
        try:
            yield
        except ValueError as error:
            name = re.split(r"[ =,:\[]", str(error).removeprefix("grid: "), maxsplit=1)[0]
            key = next((axis for axis in self.sections["grid"] if name in axis.split(",")), name)
            section = next((each for each in ("grid", "model", "run") if key in self.sections[each]), None)
            if section is None or key in but_for:
                raise
            line = self.text.lines[self._line_index(section, key) or 0]
            advice = ""
            if values.DECIMAL_COMMA.search(line) and not keys.is_whole(key) and "commas" not in str(error):
                advice = "; write a decimal point, as in 0.5, not a comma"
            elif "must be a number, not '" in str(error):
                advice = "; write numbers without quotes"
            raise ValueError(f"{self._place(section, key)}: {error}{advice}") from None

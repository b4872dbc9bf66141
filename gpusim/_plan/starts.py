"""Given starts: the state in which each realization of each point begins, and digests that tell starts apart."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, origins
from .._base.model import from_text
from .._base.origins import digest
from .._base.scheme import Scheme
from . import grid as grids
from . import matching
from .points import Points
from .settings import MOST_REALIZATIONS, Numbers

if TYPE_CHECKING:
    import xarray as xr

ODD = np.uint64(0x9E3779B97F4A7C15)  # A multiple of this spreads a realization's number over all 64 bits.


def _own_numbers(states: "xr.DataArray") -> Numbers | None:
    """Return the numbers that a result gives its realizations, or None if it has none that tell them apart."""
    if "realization" not in states.coords or states["realization"].dtype.kind not in "iu":
        return None
    numbers = states["realization"].values.tolist()
    if min(numbers) < 0 or max(numbers) >= MOST_REALIZATIONS or len(set(numbers)) < len(numbers):
        return None
    step = max(numbers[1] - numbers[0], 1) if len(numbers) > 1 else 1
    as_range = range(numbers[0], numbers[-1] + 1, step)
    return as_range if len(as_range) == len(numbers) and list(as_range) == numbers else tuple(numbers)


def _selected_point(start: "xr.Dataset", fingerprint: str, points: Points) -> dict[str, float | None]:
    """Return the value of each parameter that was swept in the start, but of which one value has been selected."""
    found: dict[str, float | None] = {}
    for key in grids.keys_in(fingerprint):
        dimension = grids.dimension_of(key)
        is_still_swept = dimension in start.dims and (start.sizes[dimension] > 1 or dimension in points.dimensions)
        if is_still_swept:
            continue
        for name in grids.names_in(key):
            found[name] = None
            for source in (f"{name}_shape", name, f"{origins.MARK}_{name}"):
                if source in start.variables:
                    found[name] = origins.as_number(points.kind, name, from_text(start[source].values.flat[0]))
                    break
    return found


class Starts:
    """The given starts of a run.

    `states` runs over (point of the start, realization, ...), `labels` are the numbers of those realizations, and
    `numbers` are the ones that this run takes.
    """

    def __init__(self, scheme: Scheme, start: Any, points: Points, numbers: Numbers, chosen: Any) -> None:
        """`chosen` is what the user passed as `realizations`, or None, and `numbers` is that as a range."""
        self.scheme = scheme
        states = scheme.states_in(start)
        if "realization" not in states.dims:
            # Where chance parts the realizations, they can all begin in one state. Otherwise they would be equal.
            serves_all = not scheme.deterministic and "realization" not in states.coords
            states = states.expand_dims({"realization": len(numbers)} if serves_all else "realization")
        count = states.sizes["realization"]
        if not count:
            raise ValueError("start has no realization")

        is_part = isinstance(chosen, range)
        own = _own_numbers(states)
        numbers_all = is_part and len(numbers) == count
        if isinstance(own, tuple) and numbers_all and set(own) != set(numbers):
            own = None  # A range that is as long as a hand-picked selection gives it new numbers.
        self.labels = own or (numbers if numbers_all else range(count))
        self._row_of = None if isinstance(self.labels, range) else {label: k for k, label in enumerate(self.labels)}
        if chosen is None:
            self.numbers = self.labels
        else:
            self.numbers = numbers if is_part else self.labels[: len(numbers)]
            if len(self.numbers) < len(numbers) or not self._has(self.numbers):
                raise ValueError(
                    f"realizations asks for {checks.shown(chosen)}, but start has {count}, numbered {self._in_words()}"
                )

        self.states, self.places = matching.by_point(states, points)
        self.checked: dict[int, np.ndarray] = {}
        self.digests: dict[tuple[int, Numbers], np.ndarray] = {}
        if "identity" in getattr(start, "attrs", ()):
            self.source: str | None = self._source_of_result(start, states.attrs.get("moment"), points)
        else:
            is_shared = is_part and count > len(self.numbers)
            self.source = f"{digest(self.states):016x}" if is_shared else None

    def _in_words(self) -> str:
        if isinstance(self.labels, range):
            return f"from {self.labels[0]} to {self.labels[-1]}"
        return checks.shown(list(self.labels))

    @staticmethod
    def _source_of_result(start: "xr.Dataset", moment: str | None, points: Points) -> str:
        """Return a digest of what the parts of a job array must have in common when they go on from results.

        That is the settings of those results, and the point and the moment that were selected from them.
        """
        settings = json.loads(start.attrs["identity"]) | {"start": start.attrs.get("start_source"), "numbering": None}
        if moment:
            settings["moment"] = moment
        if "grid" in settings:
            settings |= _selected_point(start, settings["grid"], points)
        return f"{digest(json.dumps(settings, sort_keys=True).encode()):016x}"

    def _has(self, numbers: Numbers) -> bool:
        """Return whether the start has all of these realizations."""
        if self._row_of is not None:
            return all(number in self._row_of for number in numbers)
        return all(number in self.labels for number in (*numbers[:2], numbers[-1]))

    def _rows(self, place: int, numbers: Numbers) -> np.ndarray:
        """Return the states of these realizations at one point of the start."""
        if self._row_of is not None:
            return self.states[place, [self._row_of[number] for number in numbers]]
        assert isinstance(self.labels, range) and isinstance(numbers, range)
        first = self.labels.index(numbers[0])
        step = max(numbers.step // self.labels.step, 1)
        return self.states[place, first::step][: len(numbers)]

    def first_numbers(self, count: int) -> Numbers:
        """Return the numbers that the run would have with `count` realizations."""
        return continued(self.numbers, count) if isinstance(self.numbers, range) else self.labels[:count]

    def check(self, point: int, job: np.void) -> None:
        """Check the states of one point against its job, and keep them for `state`."""
        rows = self._rows(self.places[point], self.numbers)
        self.checked[point] = self.scheme.checked_states(job, rows, self.numbers)

    def state(self, point: int, k: int) -> np.ndarray:
        """Return the state in which the k-th realization of a point begins."""
        return self.checked[point][k].ravel()

    def each_digest(self, point: int, numbers: Numbers) -> np.ndarray:
        """Return a digest of the state of each of these realizations of a point."""
        key = int(self.places[point]), numbers
        if key not in self.digests:
            digests = []
            for state in self._rows(*key):
                values = np.ravel(state)
                is_padded = np.isnan(values[-1])  # A sweep over n fills its states up with NaN.
                digests.append(digest(values[~np.isnan(values)] if is_padded else values))
            self.digests[key] = np.array(digests, np.uint64)
        return self.digests[key]

    def summary(self, keys: dict[int, int], count: int, from_zero: bool = False) -> str:
        """Return COUNT:DIGEST for the first `count` realizations at the points that have keys.

        The digest is a weighted sum over the realizations, so the digests of the parts of a job array add up to that
        of the whole. The weights follow from the realizations' numbers, or with `from_zero` from 0, 1, 2 and so on.
        """
        numbers = self.first_numbers(count)
        if len(numbers) < count or not self._has(numbers):
            return f"{len(self.numbers)}:other"
        weighed_numbers = np.array(range(count) if from_zero else numbers, np.uint64)
        total = 0
        for point, key in keys.items():
            weights = (weighed_numbers * ODD + np.uint64(key)) | np.uint64(1)
            total += int(np.sum(self.each_digest(point, numbers) * weights))
        return f"{count}:{total % 2**64:016x}"


def continued(numbers: range, count: int) -> range:
    """Return the range with the same first number and the same step that has `count` numbers."""
    return range(numbers.start, numbers.start + count * numbers.step, numbers.step)


def summed(summaries: list[str]) -> str:
    """Return the summary of the starts of a whole job array from those of its parts."""
    counts, digests = zip(*(summary.split(":") for summary in summaries), strict=True)
    return f"{sum(map(int, counts))}:{sum(int(each, 16) for each in digests) % 2**64:016x}"

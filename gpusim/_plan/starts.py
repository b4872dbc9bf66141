"""Given starts: which state each realization of each point begins in, and a digest that tells starts apart."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.origins import digest
from .._base.scheme import Scheme
from .points import Points

if TYPE_CHECKING:
    import xarray as xr

ODD = np.uint64(0x9E3779B97F4A7C15)  # spreads a realization's number over all bits


def _numbering(states: "xr.DataArray") -> range | None:
    """A result's own numbers, if they are a range."""
    if "realization" not in states.coords or states["realization"].dtype.kind not in "iu":
        return None
    labels = states["realization"].values.tolist()
    found = range(labels[0], labels[-1] + 1, max(labels[1] - labels[0], 1) if labels[1:] else 1)
    return found if labels[0] >= 0 and len(found) == len(labels) and list(found) == labels else None


def _by_point(states: "xr.DataArray", points: Points) -> tuple[np.ndarray, np.ndarray]:
    """The states over (their point, realization, ...), and the place there of each of `points`."""
    own = [str(name) for name in states.dims if str(name).startswith("_")]
    swept = [str(name) for name in states.dims if name not in (*own, "realization")]
    places, coordinates = np.zeros(points.shape, np.int64), points.coordinates()
    for name in swept:
        if name not in points.dimensions and states.sizes[name] == 1:
            continue
        if name not in points.dimensions or name not in states.coords:
            raise ValueError(
                f"start is swept over {name}, and this run is not; choose one, as in start.sel({name}=...)"
            )
        theirs = {value: k for k, value in enumerate(states[name].values.tolist())}
        ours = np.asarray(coordinates[name][1]).tolist()
        for value in (value for value in ours if value not in theirs):
            raise ValueError(f"start has no point at {name} = {checks.shown(value)}")
        along = [-1 if other == name else 1 for other in points.dimensions]
        places = places * len(states[name]) + np.reshape([theirs[value] for value in ours], along)
    if "chi0" in points.columns and points.columns["chi0"][0] == "chi0" and "chi0" not in swept:
        raise ValueError("grid: chi0 cannot be swept from one given start")
    values = states.transpose(*swept, "realization", *own).values
    return np.ascontiguousarray(values).reshape(-1, *values.shape[len(swept) :]), places.ravel()


class Starts:
    def __init__(self, scheme: Scheme, start: Any, points: Points, numbers: range, chosen: Any) -> None:
        """`chosen` is what the user passed as `realizations`, or None; `numbers` is that as a range."""
        states = scheme.states_in(start)
        if "realization" not in states.dims:  # chance parts the realizations of one state, or nothing does
            alike = not scheme.deterministic and "realization" not in states.coords
            states = states.expand_dims({"realization": len(numbers)} if alike else "realization")
        if not (count := states.sizes["realization"]):
            raise ValueError("start has no realization")
        is_range = isinstance(chosen, range)
        self.labels = _numbering(states) or (numbers if is_range and len(numbers) == count else range(count))
        self.numbers = self.labels if chosen is None else numbers if is_range else self.labels[: len(numbers)]
        if chosen is not None and (len(self.numbers) < len(numbers) or not self._has(self.numbers)):
            raise ValueError(
                f"realizations asks for {checks.shown(chosen)}, but start has {count}, numbered from "
                f"{self.labels[0]} to {self.labels[-1]}"
            )
        self.scheme, (self.states, self.places) = scheme, _by_point(states, points)
        self.checked: dict[int, np.ndarray] = {}
        self.digests: dict[tuple[int, range], np.ndarray] = {}
        self.source = self._source(start, count > len(self.numbers) and is_range)

    def _source(self, start: Any, shared: bool) -> str | None:
        """What the parts of a job array must have in common: their starts' settings, or the array that they share."""
        if "identity" not in getattr(start, "attrs", ()):
            return f"{digest(self.states):016x}" if shared else None
        settings = json.loads(start.attrs["identity"]) | {"start": start.attrs.get("start_source"), "numbering": None}
        return f"{digest(json.dumps(settings, sort_keys=True).encode()):016x}"

    def _has(self, numbers: range) -> bool:
        return all(number in self.labels for number in (*numbers[:2], numbers[-1]))

    def _rows(self, place: int, numbers: range) -> np.ndarray:
        first, step = self.labels.index(numbers[0]), max(numbers.step // self.labels.step, 1)
        return self.states[place, first::step][: len(numbers)]

    def check(self, point: int, job: np.void) -> None:
        self.checked[point] = self.scheme.checked_states(
            job, self._rows(self.places[point], self.numbers), self.numbers
        )

    def state(self, point: int, k: int) -> np.ndarray:
        return self.checked[point][k].ravel()

    def each_digest(self, point: int, numbers: range) -> np.ndarray:
        if (key := (int(self.places[point]), numbers)) not in self.digests:
            rows = (np.ravel(row) for row in self._rows(*key))  # a sweep over n fills its rows up with NaN
            whole = (row[~np.isnan(row)] if np.isnan(row[-1]) else row for row in rows)
            self.digests[key] = np.array([digest(row) for row in whole], np.uint64)
        return self.digests[key]

    def summary(self, keys: dict[int, int], count: int) -> str:
        """COUNT:DIGEST of the first realizations at the points that have keys. The digests of parts add up."""
        first, step, total = self.numbers[0], self.numbers.step, 0
        if not self._has(numbers := range(first, first + count * step, step)):
            return f"{len(self.numbers)}:other"
        for point, key in keys.items():
            weights = (np.array(numbers, np.uint64) * ODD + np.uint64(key)) | np.uint64(1)
            total += int(np.sum(self.each_digest(point, numbers) * weights))
        return f"{count}:{total % 2**64:016x}"


def summed(summaries: list[str]) -> str:
    counts, digests = zip(*(summary.split(":") for summary in summaries), strict=True)
    return f"{sum(map(int, counts))}:{sum(int(each, 16) for each in digests) % 2**64:016x}"

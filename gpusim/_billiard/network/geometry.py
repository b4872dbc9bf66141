"""The geometry of a `Network`.

In the frame of one of its ports, an urn with its gate is the right half of a `Billiard`. So this geometry turns each
particle into such a frame, and leaves the rest to the billiard's geometry.
"""

import functools
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from .. import planning, schemes
from ..geometries.round import RoundGeometry, check_mixed, describe_channel
from ..layout import COLUMNS, EXIT_COLUMNS
from ..model import visit_rate
from ..states.geometry import Geometry
from ..states.positions import POSITION, ROUNDING
from .frames import fill_positions, in_urn_frame
from .model import Network
from .ports import Ports, ports_of
from .starts import draw_rows, fly_to_first_entries

RIGHT_GATE = 1
MIXED_SHORTEST_FLIGHT = 1e-3  # Float32 must time the way between two mouths far better than the margin of a step.


def _in_right_urn(positions: np.ndarray) -> np.ndarray:
    """Return a copy of the positions in which each gate is the billiard's right one."""
    in_billiard = positions.copy()
    in_billiard["gate"] = RIGHT_GATE
    return in_billiard


class NetworkGeometry(Geometry):
    """Round urns with any number of ports. It gathers the ports of all networks of a run."""

    table = "network"
    columns = ("urn", "x", "y", "vx", "vy")
    needs_exits = True

    def __init__(self, precision: str) -> None:
        super().__init__(precision)
        self.billiard = RoundGeometry(precision)
        self.ports: dict[int, Ports] = {}  # These are kept by the `walls` of their jobs.
        self.known: dict[Any, int] = {}  # This is the `walls` for each graph with its thresholds.
        self.integers = [np.zeros(0, np.int32)]
        self.integer_count = 0

    @property
    def walls(self) -> tuple[np.ndarray, ...]:
        if len(self.integers) > 1:
            self.integers = [np.concatenate(self.integers)]
        no_reals, _, no_hints = self.billiard.walls
        return no_reals, self.integers[0], no_hints

    @property
    def reference_walls(self) -> np.ndarray:
        return self.walls[1]

    def _walls_of(self, model: Network) -> int:
        """Return where the network's ports begin among the integers, after adding them if they are new."""
        key = model.graph, tuple(model._gate_thresholds)
        if key not in self.known:
            self.known[key] = self.integer_count
            ports = self.ports[self.integer_count] = ports_of(model)
            self.integers.append(ports.integers())
            self.integer_count += self.integers[-1].size
            if self.integer_count >= 2**31:
                raise ValueError("the networks of this grid have too many channels in all; sweep them in parts")
        return self.known[key]

    def _ports(self, job: np.ndarray) -> Ports:
        return self.ports[int(job["walls"][0])]

    def table_job(self, model: Network) -> np.ndarray:
        channels = [("", model.width, model.length)]
        if self.precision == "mixed":
            check_mixed(model.radius, channels)
            if model._shortest_flight < MIXED_SHORTEST_FLIGHT:
                raise ValueError(
                    f"neighbouring mouths must be at least {MIXED_SHORTEST_FLIGHT:g} × radius apart for "
                    f"precision='mixed', not {model._shortest_flight:.2g}; use 'double'"
                )
        jobs = planning.gas_job(model.n, min(model._gate_thresholds), model.radius, channels)
        job = jobs[0]
        describe_channel(job, *channels[0])
        job["urns"], job["gates"] = model.graph.urns, model._gates
        job["walls"] = self._walls_of(model)
        job["visit_rate"] = job["listed_rate"] = visit_rate(model) * model.radius
        job["step"] = planning.STEP_MARGIN * model._shortest_flight
        return jobs

    def gates(self, job: np.ndarray) -> np.ndarray:
        return self._ports(job).gates

    def draw(self, job: np.ndarray, contents: np.ndarray) -> np.ndarray:
        rows = np.empty((job["n"][0], len(self.columns)))
        if not draw_rows(job, self._ports(job), np.array(contents, np.int64), rows):
            raise BackendError("a particle's start was not found; this is a bug")
        return rows

    def positions(self, job: np.ndarray, rows: np.ndarray) -> np.ndarray:
        positions = np.zeros(len(rows), POSITION)
        fill_positions(job, self._ports(job), np.require(rows, float, ["C", "W"]), positions)
        return positions

    def rows(self, job: np.ndarray, positions: np.ndarray) -> np.ndarray:
        motion = (positions[name] for name in ("depth", "y", "u", "v"))
        return in_urn_frame(job[0], self._ports(job), positions["gate"], *motion).T

    def bring_inside(self, job: np.ndarray, positions: np.ndarray) -> np.ndarray:
        # What lies past the middle of a channel belongs to the other urn, and must be given in that urn's frame.
        half_length = job["half_length"][0]
        past_middle = np.maximum(-half_length - positions["depth"], 0.0)
        positions["depth"] += past_middle
        past_middle[past_middle <= ROUNDING + 2.0**-50 * half_length] = 0.0
        return self.billiard.bring_inside(job, positions) + past_middle

    def hand_over(self, job: np.ndarray, positions: np.ndarray, state: np.ndarray) -> None:
        by_column = state.reshape(COLUMNS + 1, -1)
        self.billiard.hand_over(job, _in_right_urn(positions), by_column[:COLUMNS].reshape(-1))
        by_column[COLUMNS] = 0
        by_column[COLUMNS, : positions.size] = positions["gate"]
        if not fly_to_first_entries(job, self._ports(job), state):
            raise BackendError("a particle's first flight was not found; this is a bug")

    def locate(
        self, job: np.ndarray, start: np.ndarray, state: np.ndarray, exits: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        by_column, exits_by_column = state.reshape(COLUMNS + 1, -1), exits.reshape(EXIT_COLUMNS + 1, -1)
        exit_rows = exits_by_column[:EXIT_COLUMNS].reshape(-1)

        # A particle is found in the frame of the gate that it is entering, or else of the last that it has left.
        n = start.size
        has_entered, has_left = by_column[0, :n] < times, ~np.isnan(exit_rows[: EXIT_COLUMNS * n : EXIT_COLUMNS])
        last_gates = np.where(has_left, exits_by_column[EXIT_COLUMNS, :n], start["gate"])
        gates = np.where(has_entered, by_column[COLUMNS, :n], last_gates).astype(np.int64)

        # One that is still in the channel where it started takes its y from the start, so that must be in this frame.
        start_there = _in_right_urn(start)
        has_crossed = gates == start["gate"] ^ 1
        start_there["y"][has_crossed] *= -1
        start_there["v"][has_crossed] *= -1

        x, y, u, v = self.billiard.locate(job, start_there, by_column[:COLUMNS].reshape(-1), exit_rows, times)
        radius = job["radius"][0]
        return in_urn_frame(job[0], self._ports(job), gates, x / radius - job["half_length"][0], y / radius, u, v)


for_network = functools.partial(schemes.chosen, NetworkGeometry)

"""One realization on the reference engine: its records, and the sums and positions that are read from them."""

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import State
from ..layout import GATE_URN, NO_LOG, VISIT
from ..states.positions import POSITION, visits_under_way
from ..states.setup import Setup
from ..states.starts import Start
from ..states.stored import copy_by_name
from .dynamics import run
from .records import PARTICLE, URN, new_accumulators
from .tally import Tally

EVENTS_PER_CALL = 500_000  # Compiled code returns to Python after about this many events.
VISITS_PER_CALL = 2**16  # It also returns once it has logged about this many visits.
MOST_STALLED = 32  # If no time passes in this many calls, a particle is stuck.


def first_state(setup: Setup, job: np.ndarray, start: Start) -> State:
    """Return the state of a job at t = 0. records.py describes its parts."""
    positions = setup.geometry.positions(job, start.unit_rows)
    gas = np.zeros(positions.size, PARTICLE)
    copy_by_name(positions, gas)
    gas["speed"] = start.speeds
    visits = visits_under_way(job, positions, start.speeds, "double")
    for field, logged_as in (("entry_time", "start"), ("entry_u", "u"), ("entry_v", "v")):
        gas[field][visits["particle"]] = visits[logged_as]

    gates = setup.geometry.gates(job)
    urns = np.zeros(job["urns"][0], URN)
    contents = urns["content"] = np.bincount(gates[gas["gate"], GATE_URN], minlength=urns.size)
    totals = new_accumulators(1)
    totals["surplus"] = contents[1] - contents[0]
    totals["deviation"] = np.abs(urns.size * contents - gas.size).sum()
    net_crossings = np.zeros(len(gates) // 2 if setup.variant.is_network else 0, np.int64)
    return {"gas": gas, "totals": totals, "burnt": totals[:0].copy(), "urns": urns, "net_crossings": net_crossings}


class Realization:
    """A job that is under way. It changes the arrays of `state` in place."""

    def __init__(self, setup: Setup, job: np.ndarray, state: State) -> None:
        self.setup, self.job, self.state = setup, job, state
        self.gas, self.accumulators, self.urns = state["gas"], state["totals"], state["urns"]
        self.gates = np.ascontiguousarray(setup.geometry.gates(job))
        self.buffer = np.zeros(0 if job["log"][0] == NO_LOG else 2 * self.gas.size + VISITS_PER_CALL, VISIT)
        self.stalled_calls = 0

    @property
    def now(self) -> float:
        return float(self.accumulators["now"][0])

    @property
    def is_averaging(self) -> bool:
        return bool(self.state["burnt"].size)

    def run_towards(self, until: float, last_event: int) -> bool:
        """Work for a fraction of a second, and return whether the time `until` or the event `last_event` is reached."""
        before = self.now
        tally = Tally(self.accumulators, self.urns, self.state["net_crossings"], self.buffer, self.is_averaging)
        budget = max(EVENTS_PER_CALL, self.gas.size // 2)
        walls = self.setup.geometry.reference_walls
        reached = run(walls, self.gates, self.job, self.gas, tally, until, last_event, budget)
        self.stalled_calls = 0 if reached or self.now > before else self.stalled_calls + 1
        if self.stalled_calls > MOST_STALLED:
            number = self.job["realization"][0]
            raise BackendError(f"in realization {number}, a particle bounces without end in a closed gap")
        return reached

    def take_visits(self) -> np.ndarray:
        """Empty the log's buffer, and return its visits. They are valid until the realization runs on."""
        visits = self.buffer[: self.accumulators["logged"][0]]
        self.accumulators["logged"] = 0
        return visits

    def begin_averaging(self) -> None:
        """Note that t_burn has come."""
        self.state["burnt"] = self.accumulators_now()
        self.state["net_crossings"][:] = 0
        self.urns["occupancy_sum"] = self.urns["energy_sum"] = 0.0
        self.gas["arrival_time"] = self.now

    def accumulators_now(self) -> np.ndarray:
        """Return a copy of the accumulators whose integrals reach to the present."""
        accumulators = self.accumulators.copy()
        elapsed = accumulators["now"] - accumulators["last_crossing"]
        integrand = accumulators["deviation"] if self.setup.variant.is_network else abs(accumulators["surplus"])
        accumulators["absolute_sum"] += integrand * elapsed
        accumulators["signed_sum"] += accumulators["surplus"] * elapsed
        return accumulators

    def urns_now(self) -> np.ndarray:
        """Return a copy of the urns' records whose sums reach to the present."""
        urns = self.urns.copy()
        urn_of_particle = self.gates[self.gas["gate"], GATE_URN]
        stays = self.now - self.gas["arrival_time"]
        urns["occupancy_sum"] += np.bincount(urn_of_particle, stays, urns.size)
        urns["energy_sum"] += np.bincount(urn_of_particle, 0.5 * self.gas["speed"] ** 2 * stays, urns.size)
        return urns

    def rows_now(self) -> np.ndarray:
        """Return the rows of the particles at the present time."""
        gas = self.gas
        positions = np.empty(gas.size, POSITION)
        copy_by_name(gas, positions)
        lengths = (self.now - gas["time"]) * gas["speed"]
        positions["depth"] += gas["u"] * lengths
        positions["y"] += gas["v"] * lengths
        rows = self.setup.geometry.rows(self.job, positions)
        rows[:, -2:] *= gas["speed"][:, None]
        return rows

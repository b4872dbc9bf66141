"""The gate rules as the host knows them: their names, their checks, and what they write into a job.

Each engine has a folder gate_rules/ with one file for each rule, and chooses among them by the job's `gate_rule`.
NumPy is not imported here, since `gpusim --help` reads this file.
"""

import abc
import math
from typing import Any, ClassVar

from .._base import checks

EXACT, SAMPLED = range(2)  # These are the values of a job's `gate_rule`. layout.py passes them on to the engines.
SHORTEST_DT = 1e-100  # This is in the table's unit.


class GateRule(abc.ABC):
    """A rule for when a gate turns its inbound particles back. `dt` is the user's option, in the user's unit."""

    name: ClassVar[str]  # This is the user's `gate`.
    number: ClassVar[int]  # This is the job's `gate_rule`.
    depends_on_dt: ClassVar[bool]  # The numbers of a result depend on `dt`.
    reverses_overfull_start: ClassVar[bool]  # A gate that starts with too many inbound turns them back at t = 0.

    def __init__(self, dt: float | None) -> None:
        self.dt = dt

    def write_into(self, job: Any) -> None:
        """Set the rule's fields in a job that already describes its table."""
        job["gate_rule"] = self.number
        if self.dt is not None:
            if self.dt < SHORTEST_DT * job["radius"]:
                raise ValueError(f"dt must be at least {SHORTEST_DT:g} × radius, not {self.dt:g}")
            self._use_dt(job, self.dt / job["radius"])

    @abc.abstractmethod
    def _use_dt(self, job: Any, dt: float) -> None:
        """Write `dt`, which is now in the table's unit, into the job."""

    @staticmethod
    def longest_step(job: Any) -> float:
        """Return the longest step that the rule allows, in the table's unit."""
        return math.inf


class ExactGate(GateRule):
    """The paper's rule: a gate reverses at the instant when one particle too many enters. `dt` only limits the step."""

    name = "exact"
    number = EXACT
    depends_on_dt = False
    reverses_overfull_start = True

    def _use_dt(self, job: Any, dt: float) -> None:
        job["step"] = min(job["step"], dt)


class SampledGate(GateRule):
    """A gate counts its inbound particles at t = dt, 2 dt, ..., and reverses them then if they are too many."""

    name = "sampled"
    number = SAMPLED
    depends_on_dt = True
    reverses_overfull_start = False

    def __init__(self, dt: float | None) -> None:
        if dt is None:
            raise ValueError("dt is needed with gate='sampled': it is the time between two samples of the gate")
        super().__init__(dt)

    def _use_dt(self, job: Any, dt: float) -> None:
        job["gate_period"] = dt

    @staticmethod
    def longest_step(job: Any) -> float:
        return float(job["gate_period"])


GATE_RULES: dict[str, type[GateRule]] = {rule.name: rule for rule in (ExactGate, SampledGate)}
_BY_NUMBER = {rule.number: rule for rule in GATE_RULES.values()}


def checked_gate_rule(gate: Any, dt: Any) -> GateRule:
    """Return the rule that the user's `gate` and `dt` ask for."""
    rule = GATE_RULES[checks.choice("gate", gate, GATE_RULES)]
    return rule(None if dt is None else checks.positive("dt", dt))


def rule_of(job: Any) -> type[GateRule]:
    """Return the kind of rule that a job follows."""
    return _BY_NUMBER[int(job["gate_rule"])]

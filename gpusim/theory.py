"""Predictions for a `Billiard` or a `Battery`. None of them is fitted.

`leak="paper"` is the paper's estimate of what a gate lets through. `leak="queue"` uses the gate's real queue and
counts the particles held in the channel. `leak="kinetic"` also keeps their angles, and is the closest by far.
"""

from ._billiard.model import urn_area
from ._billiard.theory.predictions import current, leak_current, mass_displacement, outlet_current, steady_states
from ._billiard.theory.transitions import critical_threshold, critical_value, efficiency_surface

__all__ = [
    "critical_threshold",
    "critical_value",
    "current",
    "efficiency_surface",
    "leak_current",
    "mass_displacement",
    "outlet_current",
    "steady_states",
    "urn_area",
]

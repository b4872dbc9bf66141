"""Predictions for the tables and the networks. None of them is fitted.

The argument `leak` chooses how what a gate lets through is estimated:

- "paper" is the paper's estimate;
- "queue" uses the gate's real queue, and counts the particles that the channel holds;
- "kinetic" also keeps the particles' angles. It is the closest by far, and needs two round urns.

`flux_model` is for a `Network`, and the other functions are for two urns. All assume particles of speed 1.
"""

from ._billiard.model import urn_area
from ._billiard.theory.networks import flux_model
from ._billiard.theory.predictions import current, leak_current, mass_displacement, outlet_current, steady_states
from ._billiard.theory.transitions import critical_threshold, critical_value, efficiency_surface

__all__ = [
    "critical_threshold",
    "critical_value",
    "current",
    "efficiency_surface",
    "flux_model",
    "leak_current",
    "mass_displacement",
    "outlet_current",
    "steady_states",
    "urn_area",
]

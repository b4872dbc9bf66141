"""Predictions for a `Billiard`.

`leak="paper"` is the paper's estimate of what a gate lets through. `leak="queue"` uses the gate's real queue and
counts the particles held in the channel; it is fitted to nothing, and closer to the billiard.
"""

from ._billiard.model import urn_area
from ._billiard.predictions import (
    critical_threshold,
    critical_value,
    efficiency_surface,
    leak_current,
    mass_displacement,
    outlet_current,
    steady_states,
)

__all__ = [
    "critical_threshold",
    "critical_value",
    "efficiency_surface",
    "leak_current",
    "mass_displacement",
    "outlet_current",
    "steady_states",
    "urn_area",
]

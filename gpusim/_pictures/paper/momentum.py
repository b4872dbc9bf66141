"""The polarization by angular momentum, simulated and predicted."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..._analysis.statistics import describe
from ..._billiard.model import Billiard, mouth_distance, urn_centre
from ..._billiard.theory import predictions
from ..._billiard.trajectory import initial_state, trajectory
from ..._leak.angles import CLASSES, EDGES
from ..._leak.kinetic import RATIOS
from ..style import BLUE, GREEN, ORANGE
from .cache import SEED, FigureCache

MODEL = Billiard(3000, 38)
BINS = np.linspace(0, 1, 21)


def simulated(model: Billiard, seed: int, times: np.ndarray) -> np.ndarray:
    """Count the particles in the urns, over (fuller or emptier urn, bin of |L|), in a run from a polarized start."""
    path = trajectory(model, initial_state(model, 1, seed), times)
    x, y, vx, vy = (path[name].values for name in ("x", "y", "vx", "vy"))
    momentum = np.abs((x - np.copysign(urn_centre(model), x)) * vy - y * vx) / model.radius
    # The fuller urn is put at positive x, whichever side it is on.
    towards_fuller = x * np.sign(np.sign(x).sum(axis=1, keepdims=True))
    return np.array([np.histogram(momentum[side * towards_fuller > model.length / 2], BINS)[0] for side in (1, -1)])


def predicted(model: Billiard) -> np.ndarray:
    """Return the kinetic theory's flux into the urns, over (fuller or emptier urn, bin of |L|).

    At one L both urns keep a particle equally long, so the fluxes are in the ratio of the contents.
    """
    circuit = predictions.circuit(model)
    steady = circuit.polarized(circuit.flow(RATIOS))
    assert steady is not None
    theta, y = np.meshgrid((np.arange(10 * CLASSES) + 0.5) * EDGES[1] / 10, np.linspace(-0.5, 0.5, 201) * model.width)
    momentum = np.abs(mouth_distance(model.radius, model.width) * np.sin(theta) + y * np.cos(theta)) / model.radius
    fluxes = (np.broadcast_to(side.repeat(10), theta.shape) for side in steady.leaving[0])
    return np.array([np.histogram(momentum, BINS, weights=flux)[0] for flux in fluxes])


def polarization(sides: np.ndarray) -> np.ndarray:
    """Return the difference between the fuller and the emptier urn over their sum, in each bin."""
    return (sides[0] - sides[1]) / (sides[0] + sides[1])


def by_momentum(cache: FigureCache) -> Figure:
    """Draw the polarization against the angular momentum, beside the kinetic theory and the queue model."""
    times = np.linspace(1200, 2400, 121)
    middles = (BINS[1:] + BINS[:-1]) / 2
    runs = [polarization(simulated(MODEL, SEED + k, times)) for k in range(3 if cache.quick else 32)]
    mean, sem, _, high = describe(np.transpose(runs))
    theory = polarization(predicted(MODEL))
    data = {"simulated": mean, "simulated_sem": sem, "kinetic": theory}
    cache.keep("angles", xr.Dataset({name: ("L", values) for name, values in data.items()}, {"L": middles}))
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    ax.errorbar(middles, mean, high - mean, fmt="o", ms=4, color=BLUE, capsize=2, label="billiard, 95% interval")
    ax.plot(middles, theory, color=GREEN, label="kinetic theory")
    ax.axhline(predictions.mass_displacement(MODEL, "queue"), color=ORANGE, linestyle=":", label="queue model")
    ax.set(xlabel="angular momentum $|L|/r$", ylabel="polarization of the urns", xlim=(0, 1), ylim=(0, 1.02))
    ax.set_title(f"$N$ = {MODEL.n},  $T$ = {MODEL.threshold}", fontsize="medium")
    ax.legend(frameon=False, fontsize="small", loc="center right")
    return figure

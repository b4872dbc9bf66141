"""The figure `angles`, which shows that particles with a larger angular momentum are more strongly polarized.

L is a particle's angular momentum about the centre of its urn. docs/theory.md explains the effect.
"""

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

MODEL = Billiard(n=3000, threshold=38)
TIMES = np.linspace(1200, 2400, 121)  # The particles are counted at these times.
BIN_EDGES = np.linspace(0, 1, 21)  # The bins lie between these values of |L|/r.
# To turn the theory's classes of angles into bins of |L|, each is sampled at so many angles and heights in the mouth.
ANGLES_PER_CLASS = 10
HEIGHTS = 201


def simulated_counts(model: Billiard, seed: int, times: np.ndarray) -> np.ndarray:
    """Run the gas from one full urn, and return its particles' counts at all `times` together.

    The counts run over (urn, bin of |L|), with the fuller urn first. Particles in the channel are left out.
    """
    path = trajectory(model, initial_state(model, chi0=1, seed=seed), times)
    x, y, vx, vy = (path[name].values for name in ("x", "y", "vx", "vy"))
    x_from_centre = x - np.copysign(urn_centre(model), x)
    angular_momentum = np.abs(x_from_centre * vy - y * vx) / model.radius

    surplus = np.sign(x).sum(axis=1, keepdims=True)
    x_towards_fuller = x * np.sign(surplus)
    in_fuller = x_towards_fuller > model.length / 2
    in_emptier = x_towards_fuller < -model.length / 2
    return np.array([np.histogram(angular_momentum[in_urn], BIN_EDGES)[0] for in_urn in (in_fuller, in_emptier)])


def predicted_fluxes(model: Billiard) -> np.ndarray:
    """Return the kinetic theory's flux into the urns, over (urn, bin of |L|) and with the fuller urn first.

    Both urns keep a particle with a given L equally long, so the fluxes are in the same ratio as the counts.
    """
    circuit = predictions.circuit(model)
    steady_state = circuit.polarized(circuit.flow(RATIOS))
    assert steady_state is not None

    class_width = EDGES[1]
    angles = (np.arange(ANGLES_PER_CLASS * CLASSES) + 0.5) * class_width / ANGLES_PER_CLASS
    heights = np.linspace(-0.5, 0.5, HEIGHTS) * model.width
    theta, y = np.meshgrid(angles, heights)
    centre_to_mouth = mouth_distance(model.radius, model.width)
    angular_momentum = np.abs(centre_to_mouth * np.sin(theta) + y * np.cos(theta)) / model.radius

    fluxes = []
    for flux_by_class in steady_state.leaving[0]:
        weights = np.broadcast_to(flux_by_class.repeat(ANGLES_PER_CLASS), theta.shape)
        fluxes.append(np.histogram(angular_momentum, BIN_EDGES, weights=weights)[0])
    return np.array(fluxes)


def polarization(by_urn: np.ndarray) -> np.ndarray:
    """Return (fuller − emptier)/(fuller + emptier) in each bin, from the counts or the fluxes of the two urns."""
    fuller, emptier = by_urn
    return (fuller - emptier) / (fuller + emptier)


def angles_figure(cache: FigureCache) -> Figure:
    """Draw the polarization against the angular momentum, beside the kinetic theory and the queue model."""
    realizations = 3 if cache.quick else 32
    runs = [polarization(simulated_counts(MODEL, SEED + run, TIMES)) for run in range(realizations)]
    mean, sem, _, high = describe(np.transpose(runs))
    kinetic = polarization(predicted_fluxes(MODEL))
    bin_middles = (BIN_EDGES[1:] + BIN_EDGES[:-1]) / 2
    variables = {"simulated": ("L", mean), "simulated_sem": ("L", sem), "kinetic": ("L", kinetic)}
    cache.store("angles", xr.Dataset(variables, coords={"L": bin_middles}))

    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    ax.errorbar(bin_middles, mean, high - mean, fmt="o", ms=4, color=BLUE, capsize=2, label="billiard, 95% interval")
    ax.plot(bin_middles, kinetic, color=GREEN, label="kinetic theory")
    ax.axhline(predictions.mass_displacement(MODEL, "queue"), color=ORANGE, linestyle=":", label="queue model")
    ax.set(xlabel="angular momentum $|L|/r$", ylabel="polarization of the urns", xlim=(0, 1), ylim=(0, 1.02))
    ax.set_title(f"$N$ = {MODEL.n},  $T$ = {MODEL.threshold}", fontsize="medium")
    ax.legend(frameon=False, fontsize="small", loc="center right")
    return figure

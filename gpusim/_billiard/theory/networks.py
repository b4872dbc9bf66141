"""The flux model of a `Network`, and what is drawn from it over a sweep, as `_pictures/theories.py` describes."""

import functools
import math
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import checks
from ..._base.displacement import mass_displacement
from ..._base.model import values_of
from ..._leak.flux import FluxModel
from ..._version import __version__
from ..network.model import Network
from .predictions import gate_for

if TYPE_CHECKING:
    import xarray as xr

MOST_TIMES = 10**6
MOST_TRIPS = 1e12  # The flux model is followed for at most this many mean trips through an urn.
THEORIES = {"paper": "flux model from a full urn (paper)", "queue": "flux model from a full urn (queue)"}
URN_NAMES = ()
OVERLAY_TRIPS = 100  # The curve over a sweep shows one full urn after this many mean trips.
MOST_OVERLAY_URNS = 256


def _equations(model: Network, leak: str) -> FluxModel:
    """Return the equations of a network's flux model, with this estimate of the leak."""
    areas = model._area_with(np.array(model.graph.ports))
    return FluxModel(
        model.n,
        gate_urns=model.graph.channels[:, ::2].ravel(),
        thresholds=[_effective_threshold(model, threshold) for threshold in model._gate_thresholds],
        entry_rates=model.width / (math.pi * areas),
        loads=model.width * model.length / (4 * areas),
        gate_for=functools.partial(gate_for, leak=leak),
    )


def _effective_threshold(model: Network, threshold: int) -> int:
    """Return the threshold at which to estimate a gate's leak.

    A gate with T ≥ N never acts. The estimates assume an unlimited supply of particles, and would still let it reverse
    some, so it is given a threshold that is never reached.
    """
    return threshold if threshold < model.n else 10**15


def _trip_time(model: Network) -> float:
    """Return the mean time from a mouth of an urn to the next mouth."""
    return math.pi * model._urn_area / model._mouths_width


def _numbers(name: str, values: Any, most: int) -> np.ndarray:
    """Return one or more finite numbers from 0 up as an array. Of an endless iterator, `most` + 1 are taken."""
    listed = [values] if np.ndim(values) == 0 and hasattr(values, "__float__") else checks.listed(name, values, most)
    return np.array([checks.real(name, value, 0) for value in listed])


def _checked_start(model: Network, start: Any) -> np.ndarray:
    """Return the content of each urn, from those contents or from χ₀."""
    urns = model.graph.urns
    if isinstance(start, numbers.Real) or getattr(start, "ndim", 1) == 0:
        chi0 = checks.real("start, as chi0,", start, -1 / (urns - 1), 1)
        contents = np.full(urns, model.n * (1 - chi0) / urns)
        contents[-1] = model.n * max(1 + (urns - 1) * chi0, 0) / urns
        return contents
    contents = _numbers("start", np.asarray(start) if hasattr(start, "dims") else start, urns)
    if contents.size != urns:
        raise ValueError(f"start must be chi0, or one content for each of the {urns} urns, not {checks.shown(start)}")
    if not math.isclose(contents.sum(), model.n, rel_tol=1e-6):
        raise ValueError(f"start's contents must add up to n = {model.n}, not to {contents.sum():.7g}")
    return contents


def flux_model(model: Network, start: Any, times: Any, leak: str = "paper") -> "xr.Dataset":
    """Integrate the flux model of a network: dn_k/dt is what the gates let into urn k, less what they let out.

    The model has no noise, so an exactly even start on a symmetric graph stays even, also where that state is
    unstable. To see clusters form, give contents with some scatter.

    Parameters
    ----------
    model : Network
        The network.
    start : float or array_like
        The content of each urn at t = 0, in particles, which must add up to the model's `n`. One number is χ₀, as in
        `gpusim.simulate`: the last of the K urns gets the share (1 + (K − 1)χ₀)/K, and the others share the rest.
    times : float or array_like
        The times to return, from 0 up and in rising order, in the model's unit of length over the speed 1.
    leak : {"paper", "queue"}, default "paper"
        The estimate of what a gate lets through. The queue's also counts the particles that the gates hold.

    Returns
    -------
    xarray.Dataset
        `content` over (`time`, `urn`), `current` over (`time`, `channel`) and `chi` over `time`. `gpusim.plot.network`,
        `gpusim.plot.contents` and `gpusim.plot.animation` take it.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Network(n=1500, threshold=10, graph=gpusim.graphs.ring(3))
    >>> gpusim.theory.flux_model(model, [490, 490, 520], times=[0, 1000]).content.round().values.tolist()
    [[490.0, 490.0, 520.0], [0.0, 0.0, 1500.0]]
    """
    import xarray as xr

    if not isinstance(model, Network):
        raise ValueError(
            f"model must be a Network, not {checks.shown(model)}; two urns are Network(n, threshold, [(0, 1)])"
        )
    checks.choice("leak", leak, THEORIES)
    start = _checked_start(model, start)
    times = _numbers("times", np.asarray(times) if hasattr(times, "dims") else times, MOST_TIMES)
    if times.size > MOST_TIMES or (np.diff(times) < 0).any():
        raise ValueError(f"times must be in rising order, and at most {MOST_TIMES:,}")
    checks.real("times", times[-1], 0, MOST_TRIPS * _trip_time(model))
    checks.fits_in_memory(f"{times.size} times of {len(model.graph)} channels", 200 * times.size * len(model.graph))

    equations = _equations(model, leak)
    content = equations.contents(start, times)
    variables = {
        "content": (("time", "urn"), content, {"long_name": "particles in the urn and its gates"}),
        "current": (("time", "channel"), equations.currents(content), {"long_name": "net crossings from a to b"}),
        "chi": ("time", mass_displacement(content), {"long_name": "mass displacement"}),
    }
    coords = {"time": times, "urn": np.arange(model.graph.urns), "channel": np.arange(len(model.graph))}
    attrs = {"model": model._about.name, **values_of(model), "leak": leak, "gpusim_version": __version__}
    return xr.Dataset(variables, coords, attrs)


def absent_parameters(fixed: dict[str, Any]) -> tuple[str, ...]:
    """Return the parameters that a title leaves out. All of a network's parameters always matter."""
    return ()


def _from_one_full_urn(model: Network, leak: str) -> float:
    """Return the flux model's χ at OVERLAY_TRIPS mean trips after a start with all particles in one urn."""
    if model.graph.urns > MOST_OVERLAY_URNS:
        raise checks.NoMeaning("the flux model of so many urns is too slow to be drawn unasked")
    times = np.array([OVERLAY_TRIPS * _trip_time(model)])
    return float(mass_displacement(_equations(model, leak).contents(_checked_start(model, 1), times))[0])


def prediction(theory: str, observable: str) -> Callable[[Any], float] | None:
    """Return the function that gives χ of the polarized branch, which starts from one full urn."""
    return functools.partial(_from_one_full_urn, leak=theory) if observable == "chi" else None


def borders(theory: str, fixed: dict[str, Any], axes: dict[str, np.ndarray]) -> dict[str, tuple[Any, Any, str]]:
    """Return no borders, since a network has a transition for each number of clusters."""
    return {}

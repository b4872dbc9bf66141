"""Pictures of one ensemble: its history, the histogram of an observable, and the Ehrenfest urn's measure."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._analysis.statistics import two_groups
from .._base.displacement import mass_displacement
from .._plan import reading
from .layout import axes_or_new, finish
from .observables import check_observable, is_stationary, pooled
from .probability import draw_probability
from .style import (
    BLUE,
    CHI,
    CURVE_COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILLION,
    caption,
    observable_label,
    part_text,
    parts_of,
)

RUN_COLOURS = (ORANGE, GREEN, PURPLE, SKY, VERMILLION, GREY)


def one_ensemble(result: xr.Dataset, variable: str, *dimensions: str, shown: tuple[str, ...] = ()) -> xr.Dataset:
    """Return a result of one point, without the realizations and times at which `variable` is masked.

    The variable must run over the realizations and over `dimensions`. `shown` is as in `pooled`.
    """
    result = reading.squeezed(reading.tidied(result, variable, "realization", *dimensions))
    swept = reading.sweep_axes(result)
    if swept:
        raise ValueError(f"result is a sweep; choose one point of it first, as in result.sel({swept[0]}=...)")
    reading.over(result, variable, "realization", *dimensions)  # This raises if the dimensions are others.
    reading.parameters(result)  # This raises unless each parameter has one value.
    result = pooled(result, "chi" if "time" in dimensions else variable, shown)
    for dimension in ("realization", *dimensions):
        result = result.dropna(dimension, how="all", subset=[variable])
    if not result[variable].size:
        raise ValueError(f"result has no values of {variable}: it is an impossible point of a sweep, or all masked")
    if result[variable].isnull().any():
        raise ValueError(
            f"result's {variable} is missing at some times of some realizations; keep the times they share"
        )
    if variable == "n_left" and result[variable].max() > reading.only(result, "n"):
        raise ValueError("result joins runs of different n; draw each by itself")
    return result


def _window(result: xr.Dataset) -> tuple[float, float]:
    """Return the start and the end of the averaging window."""
    start, end = reading.clock(result).names
    return reading.only(result, start), reading.only(result, end)


def _representative_runs(chi: np.ndarray) -> np.ndarray:
    """Return a few rows of `chi`: the two that vary most in time, and others from the lowest χ to the highest."""
    by_late_mean = np.argsort(chi[:, chi.shape[1] // 2 :].mean(axis=1))
    spread = by_late_mean[np.linspace(0, len(chi) - 1, len(RUN_COLOURS) - 2).round().astype(int)]
    most_varying = np.argsort(chi.std(axis=1))[-2:]
    return chi[np.union1d(most_varying, spread)]


def _chi_in_time(result: xr.Dataset) -> tuple[xr.Dataset, np.ndarray]:
    """Return the ensemble, and χ over (realization, time), from the contents of all urns or of the left one of two."""
    if not isinstance(result, xr.Dataset) or "content" not in result:
        result = one_ensemble(result, "n_left", "time", shown=("drift", "phases"))
        return result, np.abs(1 - 2 * result["n_left"].values / reading.only(result, "n"))
    result = one_ensemble(result, "content", "time", "urn", shown=("drift", "phases"))
    content = reading.over(result, "content", "realization", "time", "urn")
    if (content.sum(axis=-1) != reading.only(result, "n")).any():
        raise ValueError("result lacks some of its urns, or joins runs of different n, so it has no χ")
    return result, mass_displacement(content)


def history(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw χ against time: the ensemble's mean, the band of its middle 80%, and the averaging window.

    At one instant, χ stands for m = |N_R − N_L|/N, whose average over the window is the result's `chi`.
    Where there are two phases, a band would hide the jumps between them, so single realizations take its place.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `gpusim.simulate`, or one point of a sweep.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.simulate(gpusim.Billiard(100, 2), 4, t_end=500, seed=1, progress=False)
    >>> gpusim.plot.history(result).get_xlabel()
    'time $t$'
    """
    result, chi = _chi_in_time(result)
    times = reading.times(result)
    t_burn, t_end = _window(result)

    ax = axes_or_new(ax)
    ax.axvspan(t_burn, t_end, color="0.93", zorder=0, label="averaging window")
    in_window = chi[:, times >= min(t_burn, times[-1])]
    if len(chi) > 1 and (two_groups(in_window.mean(axis=1)) or two_groups(in_window.ravel())):
        runs = _representative_runs(chi)
        for k, run in enumerate(runs):
            label = f"{len(runs)} single runs" if k == 0 else None
            ax.plot(times, run, color=RUN_COLOURS[k], lw=0.8, alpha=0.8, label=label)
    elif len(chi) > 1:
        ax.fill_between(times, *np.quantile(chi, [0.1, 0.9], axis=0), color=BLUE, alpha=0.25, lw=0, label="middle 80%")
    ax.plot(times, chi.mean(axis=0), color=BLUE, label=f"mean of {len(chi)}" if len(chi) > 1 else "one realization")
    ax.set(xlabel=reading.clock(result).unit.replace("time", "time $t$"), ylabel=CHI, xlim=(0, t_end), ylim=(0, 1.02))
    return finish(ax, caption(result))


def distribution(result: xr.Dataset, ax: Axes | None = None, *, observable: str = "chi") -> Axes:
    """Draw the histogram of the realizations' time-averaged χ, or of another observable.

    For a result of `gpusim.stationary`, the probability density of m = |N_R − N_L|/N is drawn instead.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `gpusim.simulate`, or one point of a sweep. Each point of a result of `gpusim.stationary` gets a
        curve of its own.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.
    observable : str, default "chi"
        The variable to draw, such as "crossing_rate". One that runs over the urns or the channels, such as
        "temperature", gets a histogram for each, or one for all if there are more than eight.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.simulate(gpusim.Billiard(100, 2), 20, t_end=500, seed=1, progress=False)
    >>> gpusim.plot.distribution(result, observable="crossing_rate").get_xlabel()
    'crossing rate'
    """
    check_observable(result, observable)
    if is_stationary(result):
        if observable != "chi":
            raise ValueError(f"a result of stationary has the distribution of m only, and not that of {observable}")
        return draw_probability(result, ax)
    parts = parts_of(reading.tidied(result, observable), observable)
    result = one_ensemble(result, observable, *parts, shown=("phases", "sides", "signs"))
    values = reading.over(result, observable, "realization", *parts)
    has_many_parts = bool(parts) and values.shape[1] > len(CURVE_COLOURS)
    span = values.min(), values.max()
    if np.ptp(values) <= 1e-9:  # Equal values would get bins of no width.
        span = values.min() - 0.01, values.min() + 0.01
    bins = int(np.clip(np.sqrt(2 * values.size), 5, 60))

    ax = axes_or_new(ax)
    if parts and not has_many_parts:
        for number, column, colour in zip(result[parts[0]].values, values.T, CURVE_COLOURS, strict=False):
            label = f"{part_text(reading.kind(result), parts[0], number)}: mean {column.mean():.4g}"
            ax.hist(column, bins, range=span, histtype="step", color=colour, linewidth=1.4, label=label)
    else:
        ax.hist(values.ravel(), bins, range=span, color=BLUE, alpha=0.8)
        ax.axvline(values.mean(), color=VERMILLION, linestyle="--", label=f"mean {values.mean():.4f}")
    ax.set_xlabel(f"time-averaged {CHI}" if observable == "chi" else observable_label(observable))
    ax.set_ylabel(f"{parts[0]}s of all realizations" if has_many_parts else "realizations")
    ax.locator_params(axis="x", nbins=6)
    ax.locator_params(axis="y", integer=True)
    return finish(ax, caption(result))


def measure(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the Ehrenfest urn's exact stationary measure, and the histogram of the samples in the averaging window.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `gpusim.simulate` for an `Ehrenfest` model, or one point of a sweep.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.simulate(gpusim.Ehrenfest(40, 15, 0.4), 20, seed=1, progress=False)
    >>> gpusim.plot.measure(result).get_legend_handles_labels()[1]
    ['exact', 'Monte Carlo']
    """
    if not hasattr(reading.kind(reading.tidied(result)), "stationary"):
        raise ValueError("result must come from a model whose measure is known exactly, as the Ehrenfest urn's is")
    result = one_ensemble(result, "n_left", "time")
    model = reading.model_of(result)
    samples = result["n_left"].values[:, reading.times(result) >= _window(result)[0]].astype(int).ravel()
    if not samples.size:
        raise ValueError("result has no time within its window")
    # Bins are an even number wide, because without slowing the content's parity follows that of the step.
    width = 2 * (model.n // 400 + 1)
    sampled = np.bincount(samples // width, minlength=model.n // width + 1) / (width * samples.size)
    visited = np.flatnonzero(sampled)
    exact = model.stationary()

    ax = axes_or_new(ax)
    ax.plot(exact, color=GREY, label="exact")
    ax.plot((visited + 0.5) * width - 0.5, sampled[visited], "o", ms=3.5, color=ORANGE, label="Monte Carlo")
    ax.set(xlabel="balls in the left urn $n$", ylabel=r"probability $\mu(n)$", yscale="log", xlim=(0, model.n))
    ax.set_ylim(0.2 / (width * samples.size), 8 * max(exact.max(), sampled.max()))
    return finish(ax, caption(result), ncols=2)

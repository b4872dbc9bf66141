"""Pictures of one ensemble."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._analysis.statistics import two_groups
from .._plan import reading
from .style import (
    BLUE,
    CHI,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILLION,
    axes_for,
    observable_label,
    pooled,
    with_observable,
)

RUNS = (ORANGE, GREEN, PURPLE, SKY, VERMILLION, GREY)


def _ensemble(
    result: xr.Dataset, variable: str, *dimensions: str, shown: tuple[str, ...] = ()
) -> tuple[xr.Dataset, np.ndarray]:
    """The result, and the variable's values in the realizations and at the times that are not masked."""
    result = reading.squeezed(reading.tidied(result, variable, "realization", *dimensions))
    if axes := reading.sweep_axes(result):
        raise ValueError(f"result is a sweep; choose one point of it first, as in result.sel({axes[0]}=...)")
    reading.over(result, variable, "realization", *dimensions)
    reading.parameters(result)  # each must have one value
    result = pooled(result, "chi" if dimensions else variable, shown)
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
    return result, result[variable].values


def _clock(result: xr.Dataset) -> tuple[np.ndarray, float, float]:
    """The sample times and the window."""
    t_burn, t_end = (reading.only(result, name) for name in reading.clock(result).names)
    return reading.times(result), t_burn, t_end


def _telling_runs(chi: np.ndarray) -> np.ndarray:
    """The two that move most, and others from the lowest to the highest."""
    by_mean = np.argsort(chi[:, chi.shape[1] // 2 :].mean(axis=1))
    spread = by_mean[np.linspace(0, len(chi) - 1, len(RUNS) - 2).round().astype(int)]
    return chi[np.union1d(np.argsort(chi.std(axis=1))[-2:], spread)]


def history(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """χ(t): the ensemble's mean, the band that holds the middle 80% of its realizations, and the averaging window.

    Where there are two phases, a band would hide the jumps between them, so single runs take its place.
    """
    result, n_left = _ensemble(result, "n_left", "time", shown=("drift", "phases"))
    ax, (times, t_burn, t_end) = axes_for(result, ax), _clock(result)
    chi = np.abs(1 - 2 * n_left / reading.only(result, "n"))
    ax.axvspan(t_burn, t_end, color="0.93", zorder=0, label="averaging window")
    window = chi[:, times >= min(t_burn, times[-1])]
    if len(chi) > 1 and (two_groups(window.mean(axis=1)) or two_groups(window.ravel())):
        for k, run in enumerate(shown := _telling_runs(chi)):
            ax.plot(times, run, color=RUNS[k], lw=0.8, alpha=0.8, label=None if k else f"{len(shown)} single runs")
    elif len(chi) > 1:
        ax.fill_between(times, *np.quantile(chi, [0.1, 0.9], axis=0), color=BLUE, alpha=0.25, lw=0, label="middle 80%")
    ax.plot(times, chi.mean(axis=0), color=BLUE, label=f"mean of {len(chi)}" if len(chi) > 1 else "one realization")
    unit = reading.clock(result).unit.replace("time", "time $t$")
    ax.set(xlabel=unit, ylabel=CHI, xlim=(0, t_end), ylim=(0, 1.02))
    ax.legend(
        loc="lower center" if chi[:, len(times) // 2].mean() > 0.5 else "upper center", frameon=False, fontsize="small"
    )
    return ax


def distribution(result: xr.Dataset, ax: Axes | None = None, *, observable: str = "chi") -> Axes:
    """The histogram of the realizations' time-averaged χ, or of another observable."""
    result, values = _ensemble(with_observable(result, observable), observable, shown=("phases", "sides", "signs"))
    ax = axes_for(result, ax)
    span = (values.min(), values.max()) if np.ptp(values) > 1e-9 else (values[0] - 0.01, values[0] + 0.01)
    ax.hist(values, int(np.clip(np.sqrt(2 * values.size), 5, 60)), range=span, color=BLUE, alpha=0.8)
    ax.axvline(values.mean(), color=VERMILLION, linestyle="--", label=f"mean {values.mean():.4f}")
    ax.set(xlabel="time-averaged " * (observable == "chi") + observable_label(observable), ylabel="realizations")
    ax.locator_params(axis="x", nbins=6)
    ax.locator_params(axis="y", integer=True)
    ax.legend(frameon=False, fontsize="small")
    return ax


def measure(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """An Ehrenfest model's exact stationary measure, and the Monte Carlo's samples within its window."""
    result, n_left = _ensemble(result, "n_left", "time")
    if not hasattr(reading.kind(result), "stationary"):
        raise ValueError("result must come from a model whose measure is known exactly, as the Ehrenfest urn's is")
    model, ax, (times, t_burn, _) = reading.model_of(result), axes_for(result, ax), _clock(result)
    samples = n_left[:, times >= t_burn].astype(int).ravel()
    if not samples.size:
        raise ValueError("result has no time within its window")
    # Bins are an even number wide: without slowing, the content's parity follows that of the step.
    width = 2 * (model.n // 400 + 1)
    counts = np.bincount(samples // width, minlength=model.n // width + 1)
    seen, exact = np.flatnonzero(counts), model.stationary()
    ax.plot(exact, color=GREY, label="exact")
    ax.plot(
        (seen + 0.5) * width - 0.5,
        counts[seen] / (width * samples.size),
        "o",
        ms=3.5,
        color=ORANGE,
        label="Monte Carlo",
    )
    ax.set(xlabel="balls in the left urn $n$", ylabel=r"probability $\mu(n)$", yscale="log", xlim=(0, model.n))
    ax.set_ylim(0.2 / (width * samples.size), 8 * max(exact.max(), counts.max() / (width * samples.size)))
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper center")
    return ax

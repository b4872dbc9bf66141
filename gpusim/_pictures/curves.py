"""Curves of an observable against one swept parameter, with the theories laid over them.

Several curves may share one axes, from one call or from many. Each remembers the parameters that it was run with.
Those that all curves share make the title, and the others tell the curves apart in the legend.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.lines import Line2D

from .._analysis.statistics import two_groups
from .._plan import reading
from .layout import finish
from .observables import estimate, is_stationary, unsettled
from .style import (
    CURVE_COLOURS,
    GREEN,
    GREY,
    MARKERS,
    ORANGE,
    PURPLE,
    SEPARATOR,
    VERMILLION,
    observable_label,
    overlays_of,
)
from .swept_axes import numbers_along, positions, set_axes
from .theories import Theories, predicted

# The colours and dashes of a model's theories. A model that has only one theory gives it the last.
THEORY_STYLES = ((VERMILLION, "--"), (ORANGE, ":"), (GREEN, "-"))
CLEAR_CURRENT = 0.2  # A current below this share of the largest may be noise, and takes its neighbour's sign.
SINGLE_RUNS = "single runs, in two groups"
EVEN_START = "not settled: even start"
POLARIZED_START = "not settled: polarized start"
NOT_SETTLED = "not settled"
# These markers are added where a mean would mislead. The keys are their labels in the legend.
MARKS = {SINGLE_RUNS: "x", EVEN_START: "1", POLARIZED_START: "2", NOT_SETTLED: "x"}


@dataclass
class Curve:
    """What is remembered of a curve. It is kept on the curve's error bars, and so goes when the axes are cleared."""

    parameters: list[str]  # A text for each fixed parameter.
    label: str | None  # The user's label.
    description: str  # What the points are, such as "mean of 8, 95% interval".
    colour: Any
    theory_lines: dict[str, Line2D] = field(default_factory=dict)  # By the label of the theory.
    marks: dict[str, Any] = field(default_factory=dict)  # What is drawn where a mean misleads, by its label.


def curves_on(ax: Axes) -> list[tuple[ErrorbarContainer, Curve]]:
    """Return the error bars of each curve that has been drawn on the axes, with what is remembered of it."""
    containers: list[Any] = ax.containers
    return [(bars, bars.gpusim_curve) for bars in containers if hasattr(bars, "gpusim_curve")]


def _is_split(values: np.ndarray, observable: str) -> bool:
    """Return whether the realizations of one point fall into two groups, so that their mean describes none."""
    values = values[~np.isnan(values)]
    scale = 1 if observable in ("chi", "imbalance") else np.abs(values).max(initial=0)
    if not scale:
        return False
    if two_groups(values / scale):
        return True
    # Even two or three realizations show a split if they have opposite signs and none is near 0.
    has_both_signs = values.size > 1 and values.min() < -scale / 2 and values.max() > scale / 2
    return bool(observable != "chi" and has_both_signs and np.abs(values).min() > scale / 4)


def _branch_signs(runs: np.ndarray, split: np.ndarray) -> list[np.ndarray]:
    """Return, for each branch of a theory to draw, the sign that the realizations have at each point.

    A theory polarizes to the right, and the realizations may do either. `runs` is over (point, realization).
    """
    points = len(runs)
    lowest = np.fmin.reduce(runs[split], axis=1)
    highest = np.fmax.reduce(runs[split], axis=1)
    if (lowest * highest < 0).any():  # Some point has realizations of both signs, so both branches are drawn.
        return [np.ones(points), -np.ones(points)]
    sums = np.nansum(runs, axis=1)
    clear = np.flatnonzero(np.abs(sums) >= CLEAR_CURRENT * np.abs(sums).max())
    nearest_clear = clear[np.abs(np.arange(points)[:, None] - clear).argmin(axis=1)]
    return [np.where(sums[nearest_clear] < 0, -1, 1)]


def _draw_theories(
    result: xr.Dataset, ax: Axes, name: str, observable: str, theories: Theories, signs: list[np.ndarray], most: int
) -> dict[str, Line2D]:
    """Draw the closest `most` of the theories that predict anything here, and return their lines by label."""
    found: dict[str, np.ndarray] = {}
    for theory in reversed(theories.names):
        if len(found) < most:
            indices, values = predicted(result, name, observable, theory)
            if np.isfinite(values).any():
                found[theory] = values
            else:
                theories.warn_if_named(theory, observable)

    # A sloping line would mislead over shapes, which have nothing between them, and over the start, on which only a
    # theory's sign depends. So the theory is drawn in steps there.
    in_steps = numbers_along(result, name) is None or list(reading.linked(result, name)) == ["chi0"]
    lines = {}
    for theory, values in reversed(found.items()):
        labels = overlays_of(reading.kind(result)).THEORIES
        colour, dashes = THEORY_STYLES[list(labels).index(theory) if len(labels) > 1 else -1]
        # One line holds all branches, with a NaN between each two.
        x = np.tile(np.append(positions(result, name)[indices], np.nan), len(signs))[:-1]
        y = np.concatenate([np.append(sign[indices] * values, np.nan) for sign in signs])[:-1]
        drawstyle = "steps-mid" if in_steps else "default"
        (lines[labels[theory]],) = ax.plot(x, y, dashes, color=colour, label=labels[theory], drawstyle=drawstyle)
    return lines


def _draw_single_runs(result: xr.Dataset, ax: Axes, name: str, observable: str, curve: Curve) -> list[np.ndarray]:
    """Mark the realizations where they fall into two groups, and return the signs to give each branch of a theory."""
    runs = reading.over(result, observable, name, "realization").astype(float)
    split = np.array([_is_split(values, observable) for values in runs])
    if split.any():
        x = positions(result, name)[split].repeat(runs.shape[1])
        curve.marks[SINGLE_RUNS] = ax.scatter(x, runs[split], 14, PURPLE, marker=MARKS[SINGLE_RUNS])
    if observable in reading.kind(result)._about.signed:
        return _branch_signs(runs, split)
    return [np.ones(len(runs))]


def _draw_unsettled(result: xr.Dataset, ax: Axes, name: str, observable: str, curve: Curve) -> None:
    """Mark the points of `stationary` that have no single answer. For χ, the marks are the means of the two starts."""
    where = unsettled(result, name)
    if not where.any():
        return
    x = positions(result, name)[where]
    if observable == "chi" and "chi_by_start" in result:
        for start, label in (("even", EVEN_START), ("polarized", POLARIZED_START)):
            chi = result["chi_by_start"].sel(start=start, statistic="mean").values[where]
            curve.marks[label] = ax.scatter(x, chi, 30, PURPLE, marker=MARKS[label])
    else:
        at_the_foot: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "marker": MARKS[NOT_SETTLED]}
        curve.marks[NOT_SETTLED] = ax.scatter(x, np.full(x.size, 0.03), 30, PURPLE, **at_the_foot)
        ax.update_datalim(np.column_stack([x, x]), updatey=False)


def _least_used_colour(used: list[Any]) -> str:
    """Return the first of the palette's colours that have been used least often."""
    named = [colour for colour in used if isinstance(colour, str)]  # Colours from a colour map are arrays.
    return min(CURVE_COLOURS, key=named.count)


def draw_curve(
    result: xr.Dataset,
    ax: Axes,
    name: str,
    observable: str,
    theories: Theories,
    parameters: list[str],
    *,
    colour: Any = None,
    label: str | None = None,
    most_theories: int = len(THEORY_STYLES),
) -> None:
    """Draw one curve against the dimension `name`. Call `finish_curves` after the last one."""
    earlier = [curve.colour for _, curve in curves_on(ax)]
    if colour is None:
        colour = _least_used_colour(earlier)
    x = positions(result, name)
    found = estimate(result, observable, name)
    errors = (found.mean - found.low, found.high - found.mean) if np.isfinite(found.high).any() else None
    marker = MARKERS[len(earlier) % len(MARKERS)]
    bars: Any = ax.errorbar(x, found.mean, errors, fmt=marker, ms=4, color=colour, capsize=2, zorder=3)
    curve = Curve(parameters, label, found.description, colour)
    bars.gpusim_curve = curve

    if is_stationary(result):
        _draw_unsettled(result, ax, name, observable, curve)
        signs = [np.ones(x.size)]
    else:
        signs = _draw_single_runs(result, ax, name, observable, curve)
    curve.theory_lines = _draw_theories(result, ax, name, observable, theories, signs, most_theories)

    set_axes(ax, result, name)
    ax.set_ylabel(observable_label(observable))
    if observable == "chi":
        ax.set_ylim(-0.03, 1.03)


def _share_legend(ax: Axes, curves: list[Curve]) -> None:
    """Give each curve's theories and marks its colour, with one grey entry in the legend for each kind."""
    for curve in curves:
        for line in curve.theory_lines.values():
            line.set(color=curve.colour, linewidth=1, label="_theory")
        for marks in curve.marks.values():
            marks.set(color=curve.colour, label="_marks")
    for curve in curves:
        listed = ax.get_legend_handles_labels()[1]
        for label, line in curve.theory_lines.items():
            if label not in listed:
                ax.plot([], [], linestyle=line.get_linestyle(), color=GREY, linewidth=1, label=label)
        for label in curve.marks:
            if label not in listed:
                ax.scatter([], [], 20, GREY, marker=MARKS[label], label=label)


def finish_curves(ax: Axes) -> Axes:
    """Label all the curves on the axes, add the title and the legend, and return the axes."""
    drawn = curves_on(ax)
    curves = [curve for _, curve in drawn]
    shared = [text for text in curves[0].parameters if all(text in curve.parameters for curve in curves)]
    labels: list[str] = []
    for number, (bars, curve) in enumerate(drawn, 1):
        label = curve.label
        if label is None:
            label = SEPARATOR.join(text for text in curve.parameters if text not in shared) or curve.description
            if label in labels:
                label += f" (curve {number})"
        labels.append(label)
        bars.set_label(label)

    if len(curves) > 1:
        _share_legend(ax, curves)
        for bars, curve in drawn:
            if not curve.theory_lines:  # A thin line then leads the eye from point to point.
                bars.lines[0].set(linestyle="-", linewidth=0.8)
    else:
        for label, marks in curves[0].marks.items():
            marks.set_label(label)
    return finish(ax, SEPARATOR.join(shared))

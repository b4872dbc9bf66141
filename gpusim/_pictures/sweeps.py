"""`plot.sweep`, which chooses between one curve, several curves and a map."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like

from .._base import checks
from .._plan import reading
from .curves import THEORY_STYLES, draw_curve, finish_curves
from .layout import axes_or_new, finish
from .maps import draw_borders, draw_map
from .observables import check_observable, pooled
from .style import CURVE_COLOURS, SEPARATOR, caption, fixed_parameters, observable_label, parameter_text
from .swept_axes import in_order, is_labelled, numbers_along
from .theories import Theories, chosen_theories


def _squeezed(result: xr.Dataset, hue: Any) -> xr.Dataset:
    """Drop the swept dimensions that have one value, except for `hue` and unless nothing would be left to draw."""
    others = [name for name in reading.swept(result) if name != hue]
    single = [name for name in others if result.sizes[name] == 1]
    return result.squeeze(single) if len(single) < len(others) else result


def _hue_dimension(result: xr.Dataset, names: list[str], hue: Any) -> str | None:
    """Return the swept dimension whose values get a curve each, or None for one curve or a map."""
    if hue is False:
        return None
    if hue is None:
        for name in reversed(names):
            has_many_numbers = numbers_along(result, name) is not None and result.sizes[name] > len(CURVE_COLOURS)
            if len(names) == 2 and is_labelled(result, name) and not has_many_numbers:
                return name
        return None
    if len(names) != 2:
        raise ValueError(f"hue needs a result that is swept over two parameters, and this has only {names[0]}")
    dimension_of = {parameter: name for name in names for parameter in (name, *reading.linked(result, name))}
    return dimension_of[checks.choice("hue", hue, dimension_of)]


def _draw_family(
    result: xr.Dataset, ax: Axes, x: str, hue: str, observable: str, theories: Theories, colour: Any, label: str | None
) -> None:
    """Draw a curve against `x` for each value of `hue`."""
    count = result.sizes[hue]
    colours = [colour] * count
    if colour is None and count > len(CURVE_COLOURS):
        colours = list(mpl.colormaps["viridis"](np.linspace(0, 0.9, count)))
    for index in range(count):
        part = result.isel({hue: index})
        own = [parameter_text(reading.kind(result), name, part[name].item()) for name in _named_along(result, hue)]
        shared = [text for text in fixed_parameters(part) if text not in own]
        draw_curve(
            part,
            ax,
            x,
            observable,
            theories,
            shared + own,
            colour=colours[index],
            label=None if label is None else SEPARATOR.join([label, *own]),
            most_theories=len(THEORY_STYLES) if theories.by_name else 1,
        )


def _named_along(result: xr.Dataset, dimension: str) -> list[str]:
    """Return the parameters along a dimension that have numbers or labels. A linked shape may have neither."""
    return [name for name in reading.linked(result, dimension) if name in result.coords]


def sweep(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    theory: bool | str | Sequence[str] = True,
    observable: str = "chi",
    hue: str | bool | None = None,
    color: Any = None,
    label: str | None = None,
) -> Axes:
    """Draw an observable against one swept parameter, or over two, with the theory laid over it.

    One parameter gives a curve of means with their 95% intervals. Two give a map, or with `hue` a family of curves.
    Repeated calls on one axes take a new colour each, and the legend names the parameters in which they differ.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `gpusim.sweep`, with one or two swept dimensions.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.
    theory : bool, str or list of str, default True
        The theories to draw: "paper", "queue" or "kinetic" for a table, and "exact" for the Ehrenfest urn. True draws
        all of them over one curve, the closest over a family, and the paper's over a map. False draws none.
    observable : str, default "chi"
        The variable to draw, such as "crossing_rate" or "current".
    hue : str or False, optional
        The swept parameter whose values get a curve each. By default that is a dimension of shapes, unless they are
        labelled with more than eight numbers. False always draws a map.
    color : Matplotlib colour, optional
        The colour of the curves. By default, each takes the next of a palette.
    label : str, optional
        The curve's entry in the legend. With `hue`, it comes before each curve's own value.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> grid = {"n": [20, 40], "threshold": [1, 2, 3]}
    >>> scan = gpusim.sweep(gpusim.Billiard(), grid, realizations=2, t_end=200, seed=1, progress=False)
    >>> ax = gpusim.plot.sweep(scan, hue="n", theory="paper")
    >>> ax.get_legend_handles_labels()[1]
    ["the paper's theory", '$N$ = 20', '$N$ = 40']
    """
    check_observable(result, observable)
    result = _squeezed(reading.tidied(result, observable, "realization"), hue)
    names = reading.sweep_axes(result)
    if len(names) not in (1, 2):
        advice = f"; fix others first, as in result.sel({names[0]}=...) or --select {names[0]}=..." if names else ""
        raise ValueError(f"result must be swept over one or two parameters, not {len(names)}{advice}")
    reading.parameters(result)  # This raises unless each fixed parameter has one value.
    theories = chosen_theories(result, theory)
    hue = _hue_dimension(result, names, hue)
    is_map = len(names) == 2 and hue is None
    if is_map and (color is not None or label is not None):
        raise ValueError(f"color and label are for curves, and this is a map; add hue={names[1]!r} to get curves")
    if color is not None and not is_color_like(color):
        raise ValueError(f"color must be one Matplotlib colour, not {checks.shown(color)}")
    label = None if label is None else str(label)
    result = pooled(in_order(result, names), observable)

    ax = axes_or_new(ax, (6, 4.8) if is_map else (6, 4))
    if is_map:
        mesh = draw_map(result, ax, names[0], names[1], observable)
        draw_borders(result, ax, names[0], names[1], theories)
        ax.figure.colorbar(mesh, ax=ax, label=observable_label(observable))
        return finish(ax, caption(result), filled=True, handlelength=2.6)
    if hue is None:
        draw_curve(result, ax, names[0], observable, theories, fixed_parameters(result), colour=color, label=label)
    else:
        names.remove(hue)
        _draw_family(result, ax, names[0], hue, observable, theories, color, label)
    return finish_curves(ax)

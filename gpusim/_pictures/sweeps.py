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
from .observables import check_observable, is_stationary, pooled
from .style import (
    CURVE_COLOURS,
    SEPARATOR,
    caption,
    fixed_parameters,
    observable_label,
    parameter_text,
    part_text,
    parts_of,
)
from .swept_axes import in_order, is_labelled, numbers_along
from .theories import Theories, chosen_theories

# Where a list of points fills no grid, this coordinate is 1 at the points that were in the list.
IN_LIST = "is_in_the_list_of_points"


def _squeezed(result: xr.Dataset, hue: Any) -> xr.Dataset:
    """Drop the swept dimensions that have one value, except for `hue` and unless nothing would be left to draw."""
    others = [name for name in reading.swept(result) if name != hue]
    single = [name for name in others if result.sizes[name] == 1]
    return result.squeeze(single) if len(single) < len(others) else result


def _check_dimensions(swept: list[str], parts: list[str], observable: str) -> None:
    """Raise unless a parameter is swept, and there are at most two dimensions with those of the urns or channels."""
    rule = "result must be swept over one or two parameters"
    if not swept:
        raise ValueError(f"{rule}, not 0")
    count = len(swept) + len(parts)
    if count > 2:
        counting = f", counting {parts[0]!r}, over which {observable} runs" if parts else ""
        advice = f"fix others first, as in result.sel({swept[0]}=...) or --select {swept[0]}=..."
        raise ValueError(f"{rule}, not {count}{counting}; {advice}")


def _default_hue(result: xr.Dataset, names: list[str], parts: list[str], is_ragged: bool) -> str | None:
    """Return which of two dimensions gets a curve for each value by default, or None if a map is to be drawn.

    Curves are preferred for urns, channels and shapes, and for a list of points that fills no grid (`is_ragged`).
    """
    for name in reversed(names):
        has_many_numbers = numbers_along(result, name) is not None and result.sizes[name] > len(CURVE_COLOURS)
        if (name in parts or is_labelled(result, name)) and not has_many_numbers:
            return name
    return min(names, key=result.sizes.__getitem__) if is_ragged else None


def _checked_hue(result: xr.Dataset, names: list[str], hue: Any) -> str:
    """Return the dimension that `hue` names, itself or by a parameter that is linked to it."""
    if len(names) != 2:
        raise ValueError(f"hue needs a result that is swept over two parameters, and this has only {names[0]}")
    dimension_of = {parameter: name for name in names for parameter in (name, *reading.linked(result, name))}
    return dimension_of[checks.choice("hue", hue, dimension_of)]


def _draw_family(
    result: xr.Dataset, ax: Axes, x: str, hue: str, observable: str, theories: Theories, colour: Any, label: str | None
) -> None:
    """Draw a curve against `x` for each value of `hue`."""
    kind = reading.kind(result)
    count = result.sizes[hue]
    colours = [colour] * count
    if colour is None and count > len(CURVE_COLOURS):
        colours = list(mpl.colormaps["viridis"](np.linspace(0, 0.9, count)))
    for index in range(count):
        member = result.isel({hue: index})
        if IN_LIST in member.coords:
            member = member.isel({x: member[IN_LIST].values == 1})
        if hue in parts_of(result, observable):
            own = [part_text(kind, hue, member[hue].item())]
        else:
            own = [parameter_text(kind, name, member[name].item()) for name in _named_along(result, hue)]
        shared = [text for text in fixed_parameters(member) if text not in own]
        draw_curve(
            member,
            ax,
            x,
            observable,
            theories,
            shared + own,
            colour=colours[index],
            label=None if label is None else SEPARATOR.join([label, *own]),
            most_theories=len(THEORY_STYLES) if theories.by_name else 1,
        )


def _over_parameters(result: xr.Dataset) -> xr.Dataset:
    """Give a list of points one dimension for each parameter. If that leaves holes, add the coordinate IN_LIST."""
    swept = reading.swept(result)
    listed = xr.DataArray(np.ones([result.sizes[name] for name in swept]), dims=swept)
    result = reading.over_parameters(result.assign({IN_LIST: listed}))
    return result.set_coords(IN_LIST) if result[IN_LIST].isnull().any() else result.drop_vars(IN_LIST)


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
        A result of `gpusim.sweep` or `gpusim.stationary`, over one or two parameters. Where `stationary` has not
        settled, the χ of each start is marked.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.
    theory : bool, str or list of str, default True
        The theories to draw: "paper", "queue" or "kinetic" for a table, and "exact" for the Ehrenfest urn. True draws
        all of them over one curve, the closest over a family, and the paper's over a map. False draws none. For a
        network, "paper" and "queue" are the flux model from one full urn. A result with speeds gets no theory.
    observable : str, default "chi"
        The variable to draw, such as "current" or "binder". One that runs over the urns or the channels, such as
        "temperature", gets a curve for each, or a map if there are more than eight.
    hue : str or False, optional
        The swept parameter whose values get a curve each. By default that is a dimension of shapes, unless they are
        labelled with more than eight numbers. A list of points that fills no grid also gets curves. False always draws
        a map.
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
    >>> scan = gpusim.sweep(gpusim.Billiard(), grid, realizations=2, t_end=500, seed=1, progress=False)
    >>> ax = gpusim.plot.sweep(scan, hue="n", theory="paper")
    >>> ax.get_legend_handles_labels()[1]
    ["the paper's theory", '$N$ = 20', '$N$ = 40']
    """
    check_observable(result, observable)
    if is_stationary(result):
        result = reading.tidied(result, observable, "statistic")
    else:
        result = reading.tidied(result, observable, "realization")
    reading.sweep_axes(result)  # This raises unless each swept dimension has its values.
    reading.parameters(result)  # This raises unless each fixed parameter has one value.
    theories = chosen_theories(result, theory)
    if not is_stationary(result) and reading.swept(result):
        result = pooled(result, observable)
    result = _squeezed(_over_parameters(result), hue)

    # An observable of each urn or channel is drawn as if those were swept too.
    swept = reading.swept(result)
    parts = parts_of(result, observable)
    names = swept + parts
    _check_dimensions(swept, parts, observable)
    if hue is False:
        hue = None
    elif hue is not None:
        hue = _checked_hue(result, names, hue)
    elif len(names) == 2:
        hue = _default_hue(result, names, parts, is_ragged=IN_LIST in result.coords)
    is_map = len(names) == 2 and hue is None
    if is_map and (color is not None or label is not None):
        raise ValueError(f"color and label are for curves, and this is a map; add hue={names[1]!r} to get curves")
    if color is not None and not is_color_like(color):
        raise ValueError(f"color must be one Matplotlib colour, not {checks.shown(color)}")
    label = None if label is None else str(label)
    result = in_order(result, names)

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

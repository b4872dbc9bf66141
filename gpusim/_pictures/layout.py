"""Making axes, and fitting the title, the tick labels and the legend to whatever size the axes have."""

import itertools
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation

from .style import SEPARATOR

# A legend tries these places inside the axes, in this order.
LEGEND_PLACES: tuple[Any, ...] = (
    "upper right",
    "upper left",
    "lower left",
    "lower right",
    "center right",
    "center left",
    "upper center",
    "lower center",
    "center",
)
CLEARANCE = 2  # The least gap between a legend and the data, or between a text and the figure's edge, in points.
MOST_COLUMNS = 4


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6, 4)) -> Axes:
    """Return the given axes, or new ones. These have `size` in inches, unless the user's style sets a size."""
    if ax is not None:
        if not isinstance(ax, Axes):
            raise ValueError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}; pass other arguments by name")
        return ax
    import matplotlib.pyplot as plt

    has_own_size = list(mpl.rcParams["figure.figsize"]) != list(mpl.rcParamsDefault["figure.figsize"])
    return plt.subplots(figsize=None if has_own_size else size, layout="constrained")[1]


def _whole_figure(ax: Axes) -> Figure:
    """Return the figure that holds the axes, also if they lie in a subfigure."""
    figure: Any = ax.figure
    return figure.figure


def _lay_out(ax: Axes) -> None:
    """Give the axes the size that they will have when they are drawn."""
    figure = _whole_figure(ax)
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    ax.apply_aspect()


def set_wrapped(text: Text, content: str, width: float) -> None:
    """Set a text to a list of parameters, with line breaks between them where it would exceed `width` pixels."""
    first, *others = content.split(SEPARATOR)
    lines = [first]
    for part in others:
        text.set_text(lines[-1] + SEPARATOR + part)
        if text.get_window_extent().width <= width:
            lines[-1] += SEPARATOR + part
        else:
            lines.append(part)
    text.set_text(",\n".join(lines))


def _slant_crowded_ticks(ax: Axes) -> None:
    """Slant the labels of the x axis if they run into each other, as the labels of shapes may."""
    low, high = sorted(ax.get_xlim())
    labels = [label for label in ax.get_xticklabels() if label.get_text() and low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent().padded(1) for label in labels]
    if any(left.overlaps(right) for left, right in itertools.pairwise(boxes)):
        for label in ax.get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def _drawn_paths(ax: Axes) -> Iterator[tuple[Path, str]]:
    """Yield the data on the axes as paths in pixels, each with how it is drawn: as "points", a "line" or an "area"."""
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        yield path, "points" if line.get_linestyle() == "None" else "line"
    for patch in ax.patches:
        if patch.get_zorder() > 0:  # A legend may cover a background.
            yield patch.get_transform().transform_path(patch.get_path()), "area" if patch.get_fill() else "line"
    for collection in ax.collections:
        if isinstance(collection, PathCollection):
            offsets = np.ma.filled(collection.get_offsets(), np.nan)
            yield Path(collection.get_offset_transform().transform(offsets)), "points"
        elif isinstance(collection, LineCollection | PolyCollection):
            drawn_as = "line" if isinstance(collection, LineCollection) else "area"
            for path in collection.get_paths():
                yield collection.get_transform().transform_path(path), drawn_as


def _touches(path: Path, drawn_as: str, box: Bbox) -> bool:
    """Return whether a box covers any part of what is drawn along a path."""
    if drawn_as == "points":
        return bool(box.count_contains(path.vertices))
    return path.intersects_bbox(box, filled=drawn_as == "area")


def _legend_inside(ax: Axes, options: dict[str, Any]) -> bool:
    """Put the legend where it covers no data, and return whether the axes have such a place."""
    legend = ax.legend(edgecolor="0.88", **options)  # A faint frame keeps its markers from passing for data.
    paths = list(_drawn_paths(ax))
    for place in LEGEND_PLACES:
        legend.set_loc(place)
        box = legend.get_window_extent()
        fits = ax.bbox.contains(box.x0, box.y0) and ax.bbox.contains(box.x1, box.y1)
        surroundings = box.padded(CLEARANCE * ax.figure.dpi / 72)
        if fits and not any(_touches(path, drawn_as, surroundings) for path, drawn_as in paths):
            return True
    return False


def _legend_below(ax: Axes, options: dict[str, Any]) -> Legend:
    """Put the legend under the label of the x axis, in as many columns as fit."""
    labels = ax.xaxis.get_tightbbox() if ax.axison else None
    inches = (ax.bbox.y0 - labels.y0) / ax.figure.dpi if labels else 0.0
    under_labels = ax.transAxes + ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_labels, "borderaxespad": 0.2}
    for columns in range(MOST_COLUMNS, 0, -1):
        legend = ax.legend(**options | place | {"ncols": columns, "columnspacing": 1.2, "frameon": False})
        if legend.get_window_extent().width <= 1.1 * ax.bbox.width:
            break
    return legend


def _keep_on_figure(ax: Axes) -> None:
    """Shrink the axes if a text around them would be cut off. Only a figure with no layout engine needs this."""
    figure = _whole_figure(ax)
    needed = ax.get_tightbbox()
    if figure.get_layout_engine() is not None or needed is None:
        return
    allowed = figure.bbox.padded(-CLEARANCE * figure.dpi / 72)
    corners = ax.bbox.get_points().copy()
    corners[0] += np.maximum(allowed.p0 - needed.p0, 0)
    corners[1, 1] -= max(needed.y1 - allowed.y1, 0)
    has_room = (corners[1] - corners[0] > np.divide(ax.bbox.size, 3)).all()
    if has_room and (corners != ax.bbox.get_points()).any():
        ax.set_position(Bbox(ax.figure.transSubfigure.inverted().transform(corners)))
        ax.set_in_layout(True)  # `set_position` would otherwise hide the axes from a later `tight_layout`.


def finish(ax: Axes, title: str, *, filled: bool = False, **legend_options: Any) -> Axes:
    """Add the title and the legend to axes that are otherwise complete, and return the axes.

    The title is broken into lines that fit. The legend goes where it covers no data, or else below the axes. It always
    goes below axes that are `filled`, as those of a map are.
    """
    old_legend = ax.get_legend()
    if old_legend is not None:
        old_legend.remove()
    text = ax.set_title(title, fontsize="medium")
    _lay_out(ax)
    _keep_on_figure(ax)
    set_wrapped(text, title, ax.bbox.width)
    _slant_crowded_ticks(ax)
    if ax.get_legend_handles_labels()[0]:
        _lay_out(ax)
        options = {"fontsize": "small"} | legend_options
        if filled or not _legend_inside(ax, options):
            _legend_below(ax, options)
    _keep_on_figure(ax)
    return ax

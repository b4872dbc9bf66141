"""Colours, and the text of labels and titles.

The colours are Okabe and Ito's, which stay apart for colour-blind readers.
"""

import pkgutil
from typing import Any

import xarray as xr

from .._base.model import Model, sweepable
from .._base.text import printable
from .._plan import dimensions, reading

BLUE = "#0072B2"
ORANGE = "#E69F00"
VERMILLION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
# Curves that share one axes take these colours and markers in turn.
CURVE_COLOURS = (BLUE, ORANGE, GREEN, VERMILLION, PURPLE, SKY, GREY, "black")
MARKERS = "os^Dv<>PX"

CHI = r"mass displacement $\chi$"
DISPLACEMENT = r"$m = |N_R - N_L|\,/\,N$"
OBSERVABLE_LABELS = {"chi": CHI, "binder": "Binder cumulant"}
SEPARATOR = ",  "  # This stands between the parameters in a title, which may be broken there.


def overlays_of(kind: type[Model]) -> Any:
    """Return the module in which a model says what to add to its pictures, or None if it has no such module."""
    return pkgutil.resolve_name(kind._about.overlays) if kind._about.overlays else None


def axis_label(kind: type[Model], name: str) -> str:
    """Return the label of an axis along a swept parameter, or along the model's urns or channels."""
    known = sweepable(kind)
    return known[name].label if name in known else name.removesuffix("_index")


def as_text(text: str) -> str:
    """Return a user's text in a form that Matplotlib draws literally.

    Dollar signs are escaped, so that nothing is read as a formula. Control characters, which an SVG file cannot
    hold, are spelled as Python spells them.
    """
    return printable(text).replace("$", r"\$")


def observable_label(name: str) -> str:
    """Return the label of an axis that shows an observable."""
    return OBSERVABLE_LABELS.get(name) or as_text(name.replace("_", " "))


def parameter_text(kind: type[Model], name: str, value: Any) -> str:
    """Return a text such as "$N$ = 1000". The value of a shape is its label."""
    label = axis_label(kind, name)
    symbol = f"${label.split('$')[1]}$" if "$" in label else label
    if isinstance(value, str):
        return f"{symbol} = {as_text(value)}"
    return f"{symbol} = {value:.7g}"


def parts_of(result: xr.Dataset, observable: str) -> list[str]:
    """Return the dimension of urns or of channels over which an observable runs, in a list that may be empty."""
    return [name for name in dimensions.of_the_model(result) if name in result[observable].dims]


def part_text(kind: type[Model], dimension: str, number: int) -> str:
    """Return the name of one urn or channel, such as "left urn" or "channel 3"."""
    word = axis_label(kind, dimension)
    overlays = overlays_of(kind)
    if word == "urn" and overlays and overlays.URN_NAMES:
        return overlays.URN_NAMES[number]
    return f"{word} {number}"


def fixed_parameters(result: xr.Dataset) -> list[str]:
    """Return a text for each parameter that has one value in the result.

    A shape is listed only if a sweep gave it a label. Parts that the model lacks, such as a closed second channel,
    are left out.
    """
    kind = reading.kind(result)
    fixed = reading.parameters(result)
    overlays = overlays_of(kind)
    absent = overlays.absent_parameters(fixed) if overlays else ()
    texts = []
    for name, value in fixed.items():
        if name in absent:
            continue
        if isinstance(value, int | float):
            texts.append(parameter_text(kind, name, value))
        elif name in result.coords and result[name].dtype.kind in "OU":
            texts.append(parameter_text(kind, name, str(result[name].item())))
    for name in ("urn", "urn_index", "channel"):  # One of these may have been selected.
        if name in result.coords and not result[name].ndim and result[name].dtype.kind == "i":
            texts.append(part_text(kind, name, result[name].item()))
    return texts


def caption(result: xr.Dataset) -> str:
    """Return the title of a picture, which lists the fixed parameters."""
    return SEPARATOR.join(fixed_parameters(result))

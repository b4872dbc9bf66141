"""Colours, and the text of labels and titles.

The colours are Okabe and Ito's, which stay apart for colour-blind readers.
"""

import pkgutil
from typing import Any

import xarray as xr

from .._base.model import Model, sweepable
from .._base.text import printable
from .._plan import reading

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
SEPARATOR = ",  "  # This stands between the parameters in a title, which may be broken there.


def overlays_of(kind: type[Model]) -> Any:
    """Return the module in which a model says what to add to its pictures, or None if it has no such module."""
    return pkgutil.resolve_name(kind._about.overlays) if kind._about.overlays else None


def axis_label(kind: type[Model], name: str) -> str:
    """Return the label of an axis along which the parameter `name` is swept."""
    return sweepable(kind)[name].label


def as_text(text: str) -> str:
    """Return a user's text in a form that Matplotlib draws literally.

    Dollar signs are escaped, so that nothing is read as a formula. Control characters, which an SVG file cannot
    hold, are spelled as Python spells them.
    """
    return printable(text).replace("$", r"\$")


def observable_label(name: str) -> str:
    """Return the label of an axis that shows an observable."""
    return CHI if name == "chi" else as_text(name.replace("_", " "))


def parameter_text(kind: type[Model], name: str, value: Any) -> str:
    """Return a text such as "$N$ = 1000". The value of a shape is its label."""
    label = axis_label(kind, name)
    symbol = f"${label.split('$')[1]}$" if "$" in label else label
    if isinstance(value, str):
        return f"{symbol} = {as_text(value)}"
    return f"{symbol} = {value:.7g}"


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
        if not isinstance(value, str):
            texts.append(parameter_text(kind, name, value))
        elif name in result.coords and result[name].dtype.kind in "OU":
            texts.append(parameter_text(kind, name, str(result[name].item())))
    return texts


def caption(result: xr.Dataset) -> str:
    """Return the title of a picture, which lists the fixed parameters."""
    return SEPARATOR.join(fixed_parameters(result))

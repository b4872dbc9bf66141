"""Colours and labels. The colours are Okabe and Ito's, which stay apart for colour-blind readers."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from .. import _results

BLUE, ORANGE, VERMILLION, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"
GREY = "#666666"
SYMBOLS = {
    "n": "N",
    "threshold": "T",
    "radius": "r",
    "width": "w",
    "length": r"\ell",
    "epsilon": r"\varepsilon",
    "chi0": r"\chi_0",
}
_WORDS = {
    "n": "particles",
    "radius": "urn radius",
    "width": "channel width",
    "length": "channel length",
    "chi0": "start",
}
CHI = r"mass displacement $\chi$"


def axis_label(name: str) -> str:
    return f"{'slowing' if name == 'epsilon' else _WORDS.get(name, name)} ${SYMBOLS[name]}$"


def caption(parameters: dict[str, Any]) -> str:
    return ",  ".join(f"${SYMBOLS[name]}$ = {value:.7g}" for name, value in parameters.items())


def axes_for(result: xr.Dataset, ax: Axes | None, size: tuple[float, float] = (6, 4)) -> Axes:
    """The given axes or new ones, titled with the model's parameters."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.set_title(caption(_results.parameters(result)), fontsize="medium")
    return ax

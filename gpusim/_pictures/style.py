"""Colours and labels. The colours are Okabe and Ito's, which stay apart for colour-blind readers."""

import xarray as xr
from matplotlib.axes import Axes

from .._base import checks
from .._base.model import Model, sweepable
from .._plan import reading

BLUE, ORANGE, VERMILLION, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"
GREY = "#666666"
CHI = r"mass displacement $\chi$"


def axis_label(kind: type[Model], name: str) -> str:
    return sweepable(kind)[name].label


def observable_label(name: str) -> str:
    return CHI if name == "chi" else name.replace("_", " ").replace("$", r"\$")


def with_observable(result: xr.Dataset, name: str) -> xr.Dataset:
    known = [str(key) for key, values in reading.tidied(result).data_vars.items() if "time" not in values.dims]
    if name != "chi":
        checks.choice("observable", name, known)
    return result


def caption(result: xr.Dataset) -> str:
    symbols = {name: parameter.label.split("$")[1] for name, parameter in sweepable(reading.kind(result)).items()}
    return ",  ".join(f"${symbols[name]}$ = {value:.7g}" for name, value in reading.parameters(result).items())


def axes_for(result: xr.Dataset, ax: Axes | None, size: tuple[float, float] = (6, 4)) -> Axes:
    """The given axes or new ones, titled with the model's parameters."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.set_title(caption(result), fontsize="medium")
    return ax

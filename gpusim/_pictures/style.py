"""Colours and labels. The colours are Okabe and Ito's, which stay apart for colour-blind readers."""

import warnings

import xarray as xr
from matplotlib.axes import Axes

from .._analysis import pooling
from .._base import checks
from .._base.model import Model, sweepable
from .._plan import reading

BLUE, ORANGE, VERMILLION, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"
GREY = "#666666"
CHI = r"mass displacement $\chi$"


def axis_label(kind: type[Model], name: str) -> str:
    return sweepable(kind)[name].label


def as_text(text: str) -> str:
    """So that Matplotlib takes no part of it for a formula."""
    return text.replace("$", r"\$")


def observable_label(name: str) -> str:
    return CHI if name == "chi" else as_text(name.replace("_", " "))


def with_observable(result: xr.Dataset, name: str) -> xr.Dataset:
    if name != "chi":
        checks.choice("observable", name, pooling.observables(reading.tidied(result)))
    return result


def pooled(result: xr.Dataset, name: str, shown: tuple[str, ...] = ()) -> xr.Dataset:
    """As `summarize` takes it. It warns of all that misleads in this variable's mean, unless the picture shows that."""
    result, concerns = pooling.pooled(result, [name] if name in pooling.observables(result) else [])
    if name not in ("imbalance", *reading.kind(result)._about.signed):
        shown += ("sides", "signs")
    for text in (text for kind, text in concerns.items() if kind not in shown):
        warnings.warn(text, stacklevel=3)
    return result


def caption(result: xr.Dataset) -> str:
    """The fixed parameters. A shape has its label, if a sweep gave it one."""
    known, words = sweepable(reading.kind(result)), []
    for name, value in reading.parameters(result).items():
        if not known[name].shape:
            words.append(f"${known[name].label.split('$')[1]}$ = {value:.7g}")
        elif name in result.coords and result[name].dtype.kind in "OU":
            words.append(f"{known[name].label} = {as_text(str(result[name].item()))}")
    return ",  ".join(words)


def axes_for(result: xr.Dataset, ax: Axes | None, size: tuple[float, float] = (6, 4)) -> Axes:
    """The given axes or new ones, titled with the model's parameters."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.set_title(caption(result), fontsize="medium")
    return ax

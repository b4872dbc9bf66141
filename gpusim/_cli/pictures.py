"""`gpusim plot`, `gpusim animate` and `gpusim paper`."""

from pathlib import Path
from typing import Any

import click

from .._base import checks
from .._model import Battery, Billiard, Network, Table
from . import model_flags, options, report, resources
from .options import number
from .values import NUMBER, PATH

FILMED_KINDS = (Billiard, Battery, Table, Network)
# With few particles and a large channel, single reversals can be seen.
FILM_DEFAULTS: dict[str, Any] = {"n": 300, "threshold": 6, "width": 0.8, "length": 1.0}
FIGURES = tuple("1234567")


def _selected(result: Any, choices: tuple[str, ...]) -> Any:
    """Return the part of a sweep that the flags --select NAME=VALUE pick. A number need only match to five digits."""
    from .._plan.reading import over_parameters, setting, swept

    if choices and "point" in result.dims:
        result = over_parameters(result)
    for choice in choices:
        name, _, text = choice.partition("=")
        if name not in swept(result):
            raise ValueError(f"select needs NAME=VALUE with a swept name ({', '.join(swept(result))}), not {choice!r}")
        if result[name].dtype.kind in "OU":
            result = result.sel({name: checks.choice(f"select: {name}", text, result[name].values.tolist())})
            continue
        value = NUMBER.convert(text, None, None)
        axis = setting(result, name).values
        nearest = int(abs(axis - float(value)).argmin())
        if not abs(axis[nearest] - value) <= 1e-5 * abs(value) + 1e-12:
            raise ValueError(f"select: {name} has no value {text}; the nearest is {axis[nearest]:g}")
        result = result.isel({name: nearest})
    return result


@click.command()
@click.argument("result_file", type=PATH)
@click.option("--out", "-o", type=PATH, help="A .png, .pdf or .svg file.  [default: the result's name, as .png]")
@click.option("--select", metavar="NAME=VALUE", multiple=True, help="Fix a swept parameter.")
@click.option("--observable", default="chi", help="What to draw, such as crossing_rate or current.")
@click.option("--hue", metavar="NAME", help="Draw a curve for each value of this swept parameter, in place of a map.")
@resources.default_style()
def plot(result_file: Path, out: Path | None, select: tuple[str, ...], observable: str, hue: str | None) -> None:
    """Draw the picture that fits a saved result."""
    from .._pictures.saving import fitting_picture, picture_path, save
    from .._storage.formats import netcdf_of, read_result

    result = read_result(netcdf_of(result_file))
    path = picture_path("out", out or result_file.with_suffix(".png"))
    save(fitting_picture(_selected(result, select), observable, hue), path)
    report.echo_saved(path)


@click.command()
@model_flags.any_of(*FILMED_KINDS, **FILM_DEFAULTS)
@number("--chi0", default=0.1, help="(N_R - N_L)/N at the start.")
@number("--seed", default=1, help="Up to 128 bits.")
@number("--t-end", default=50, help="Time that the film covers.")
@number("--frames", default=250, help="Number of frames.")
@number("--fps", default=20, help="Frames per second.")
@number("--dpi", default=100, help="The picture is 6 inches wide.")
@options.speeds
@options.precision()
@click.option("--out", "-o", type=PATH, default="gpusim.gif", help="A .gif file.")
@resources.default_style()
def animate(
    chi0: Any,
    seed: Any,
    t_end: Any,
    frames: Any,
    fps: Any,
    dpi: Any,
    out: Path,
    speeds: Any,
    precision: str,
    **parameters: Any,
) -> None:
    """Film one realization as a GIF."""
    import numpy as np

    from .._billiard.trajectory import initial_state, trajectory
    from .._pictures.film import save_gif
    from .._storage.files import writable_path

    model = model_flags.pop_any_model(parameters, *FILMED_KINDS, **FILM_DEFAULTS)
    path = writable_path("out", out, (".gif",))
    times = np.linspace(0, checks.positive("t_end", t_end), checks.whole("frames", frames, 2, 2000))
    fps = checks.real("fps", fps, 1, 50)
    dpi = checks.real("dpi", dpi, 20, 200)
    start = initial_state(model, chi0, seed, speeds=speeds)
    gas = trajectory(model, start, times, precision=precision, speeds=None if speeds is None else "start")
    save_gif(gas, path, fps, dpi)
    report.echo_saved(path)


@click.command()
@click.option("--out", "-o", type=PATH, required=True, help="The folder for the pictures and their data.")
@click.option(
    "--figure",
    "figures",
    type=click.Choice((*FIGURES, "claims", "battery", "lifetimes", "angles")),
    multiple=True,
    help="Only this figure. The named ones are extras: 'claims' is on the start and the length of the runs.",
)
@click.option("--quick", is_flag=True, help="Coarse figures, within a minute.")
@options.backend()
@options.precision()
@options.hardware
@options.overwrite
@options.quiet
@resources.default_style()
def paper(out: Path, figures: tuple[str, ...], quick: bool, quiet: bool, scheduler: str | None, **run: Any) -> None:
    """Recompute the paper's seven figures. The same command resumes."""
    from .._pictures.paper import FigureCache, make

    with resources.cluster(scheduler) as client:
        cache = FigureCache(out, quick, run | {"client": client, "progress": not quiet})
        for name in figures or FIGURES:
            report.echo_saved(make(name, cache))

"""The `gpusim` command. Commands import what they need when they run, so that --help answers at once."""

import contextlib
import gc
import io
import os
import sys
import warnings
from typing import Any, NoReturn

import click

from .._base.checks import BackendError
from .._base.streams import Forgiving
from .._model import MODELS
from .._version import __version__
from . import ensembles, lifetimes, machine, pictures, predictions, studies

INTERRUPTED, REFUSED, FAILED = 130, 2, 1


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110})
@click.version_option(__version__, prog_name="gpusim")
def gpusim() -> None:
    """Exact, GPU-parallel ensembles of the threshold billiard."""


for _command in (
    *(*map(ensembles.command_for, MODELS.values()), studies.sweep, ensembles.join),
    *(lifetimes.switching, lifetimes.coexistence, predictions.theory),
    *(pictures.plot, pictures.animate, pictures.paper, machine.check, machine.bench),
):
    gpusim.add_command(_command)


def _say(kind: str, message: Any) -> None:
    click.echo(f"{kind}: {' '.join(str(message).split())}", err=True)


def _leave(status: int) -> NoReturn:
    if status == INTERRUPTED:  # a thread may still be compiling, which nothing can cut short
        os._exit(status)
    gc.freeze()  # spares the interpreter a last collection of Numba's many objects
    sys.exit(status)


def _status() -> int:
    status = REFUSED
    try:
        status = gpusim.main(prog_name="gpusim", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        _say("Error", error.format_message())
    except ValueError as error:
        _say("Error", error)
    except (click.Abort, KeyboardInterrupt) as error:
        _say("Interrupted", getattr(error.__cause__ or error, "__notes__", ["nothing was saved"])[0])
        status = INTERRUPTED
    except (BackendError, MemoryError, OSError) as error:
        cause = getattr(error, "strerror", None) or str(error) or "out of memory"
        _say("Error", "; ".join([cause, *getattr(error, "__notes__", [])]))
        status = FAILED
    return status


def main() -> NoReturn:
    gc.set_threshold(100_000)  # most of a short run is imports, which make many objects and little garbage
    warnings.showwarning = lambda message, *where, **more: _say("Warning", message)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    for _ in range(3):  # fill the place of any closed stream, or a result's file would take it
        if (nowhere := os.open(os.devnull, os.O_RDWR)) > 2:
            os.close(nowhere)
    out, err = Forgiving(sys.stdout), Forgiving(sys.stderr)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = _status()
        out.flush()
        if out.failure and not isinstance(out.failure, BrokenPipeError):
            _say("Error", f"the report could not be printed: {out.failure}")
            status = status or FAILED
        err.flush()
    for stream in (out, err):
        if stream.failure:  # else Python would try again as it exits
            with contextlib.suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    _leave(status)

"""The `gpusim` command. Commands import what they need when they run, so that --help answers at once.

The commands are in `ensembles`, `studies`, `stationary`, `lifetimes`, `predictions`, `pictures` and `machine`. They
share the flags in `options` and `model_flags`, the types of `values`, the lines of `report`, and `resources`. The
folder `study` reads study files. `gpusim check` does its work in `verify` and `comparisons`, and `gpusim bench` in the
folder `timing`.
"""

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
from .._base.text import printable
from .._model import MODELS
from .._version import __version__
from . import ensembles, lifetimes, machine, pictures, predictions, stationary, studies

# These are the exit statuses.
FAILED = 1
REFUSED = 2
INTERRUPTED = 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110})
@click.version_option(__version__, prog_name="gpusim")
def gpusim() -> None:
    """Exact, GPU-parallel ensembles of the threshold billiard."""


for _kind in MODELS.values():
    gpusim.add_command(ensembles.command_for(_kind))
for _command in (
    studies.sweep,
    ensembles.join,
    stationary.stationary,
    lifetimes.switching,
    lifetimes.coexistence,
    predictions.theory,
    pictures.plot,
    pictures.animate,
    pictures.paper,
    machine.check,
    machine.bench,
):
    gpusim.add_command(_command)


def _say(kind: str, message: Any) -> None:
    """Print an error or a warning as one line on standard error."""
    one_line = " ".join(str(message).split())
    click.echo(f"{kind}: {printable(one_line)}", err=True)


def _show_warning(message: Any, *where: Any, **more: Any) -> None:
    """Print a warning without the file and line that gave it, which mean nothing to the user of a command."""
    _say("Warning", message)


def _run_command() -> int:
    """Run the command that the arguments name, report any error in one line, and return the exit status."""
    try:
        return gpusim.main(prog_name="gpusim", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return REFUSED
    except click.ClickException as error:
        _say("Error", error.format_message())
        return REFUSED
    except ValueError as error:
        _say("Error", error)
        return REFUSED
    except (click.Abort, KeyboardInterrupt) as error:
        # A run that has saved its work says so in a note on the exception.
        notes = getattr(error.__cause__ or error, "__notes__", ["nothing was saved"])
        _say("Interrupted", notes[0])
        return INTERRUPTED
    except (BackendError, MemoryError, OSError) as error:
        cause = getattr(error, "strerror", None) or str(error) or "out of memory"
        _say("Error", "; ".join([cause, *getattr(error, "__notes__", [])]))
        return FAILED


def _fill_closed_streams() -> None:
    """Open the null device for each standard stream that is closed, so that no result file gets its descriptor."""
    for _ in range(3):
        descriptor = os.open(os.devnull, os.O_RDWR)
        if descriptor > 2:
            os.close(descriptor)


def _silence(stream: Forgiving) -> None:
    """Point a stream that has failed at the null device. Otherwise Python would try to flush it again as it exits."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _leave(status: int) -> NoReturn:
    """End the process as quickly as is safe."""
    if status == INTERRUPTED:
        os._exit(status)  # A thread may still be compiling, and nothing else can cut that short.
    gc.freeze()  # This spares the interpreter a last collection of Numba's many objects.
    sys.exit(status)


def main() -> NoReturn:
    """Run the `gpusim` command and exit. A closed or full output stream does not stop the work."""
    gc.set_threshold(100_000)  # Most of a short run is imports, which make many objects and little garbage.
    warnings.showwarning = _show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    _fill_closed_streams()
    out = Forgiving(sys.stdout)
    err = Forgiving(sys.stderr)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = _run_command()
        out.flush()
        if out.failure and not isinstance(out.failure, BrokenPipeError):
            _say("Error", f"the report could not be printed: {out.failure}")
            status = status or FAILED
        err.flush()
    for stream in (out, err):
        if stream.failure:
            _silence(stream)
    _leave(status)

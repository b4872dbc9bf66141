"""`gpusim check` and `gpusim bench`, which test and time the engines on this machine."""

import itertools
import pkgutil
from collections.abc import Iterable
from typing import Any

import click

from . import options, report
from .timing import SECTIONS


@click.command()
def check() -> int:
    """Test every back end on this machine, and print the versions for a bug report."""
    from . import verify

    click.echo("\n".join(verify.versions()) + "\n")
    outcomes = []
    for outcome, text in itertools.chain(verify.host_verdicts(), verify.gpu_verdicts()):
        click.echo(f"{outcome:8}{text}")
        outcomes.append(outcome)
    if "FAILED" in outcomes:
        click.echo(f"\n{outcomes.count('FAILED')} checks FAILED")
        return 1
    if "absent" in outcomes:
        click.echo("\nall checks passed on the CPU, but no GPU was tested")
    else:
        click.echo("\nall checks passed")
    return 0


def _echo_row(cells: Iterable[Any], headings: Iterable[str]) -> None:
    """Print one line of a section. The widths depend only on the headings, so that no line waits for a later one."""
    first, *rest = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    first_heading, *other_headings = headings
    first_width = 26 if first_heading == "case" else 12
    columns = [text.rjust(max(len(heading), 8)) for text, heading in zip(rest, other_headings, strict=True)]
    click.echo("  ".join(["", first.ljust(first_width), *columns]).rstrip())


@click.command()
@click.option("--only", type=click.Choice(tuple(SECTIONS)), multiple=True, help="Only this section.")
@click.option("--quick", is_flag=True, help="Shorter runs, and rougher figures.")
@options.as_json
def bench(only: tuple[str, ...], quick: bool, as_json: bool) -> None:
    """Time the engines side by side, against a plain bounce loop. It takes a few minutes."""
    rows_by_section = {}
    for name in only or SECTIONS:
        section = pkgutil.resolve_name(f"{__package__}.timing.{SECTIONS[name]}:{name}")
        if as_json:
            rows_by_section[name] = list(section(quick))
            continue
        click.echo(section.__doc__)
        for index, row in enumerate(section(quick)):
            if index == 0:
                _echo_row(row.keys(), row.keys())
            _echo_row(row.values(), row.keys())
        click.echo()
    if as_json:
        report.echo_json(rows_by_section)

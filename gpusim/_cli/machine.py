"""`gpusim check` and `gpusim bench`."""

import itertools

import click

from . import options, report

SECTIONS = ("engines", "shapes", "chains", "particles", "phases", "cores", "ensembles", "gpu", "sweep", "ehrenfest")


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


@click.command()
@click.option("--only", type=click.Choice(SECTIONS), multiple=True, help="Only this section.")
@click.option("--quick", is_flag=True, help="Shorter runs, and rougher figures.")
@options.as_json
def bench(only: tuple[str, ...], quick: bool, as_json: bool) -> None:
    """Time the engines side by side, against a plain bounce loop. It takes a few minutes."""
    from .timing import sections

    tables = {}
    for name in only or SECTIONS:
        section = getattr(sections, name)
        rows = tables[name] = section(quick)
        if not as_json:
            click.echo(section.__doc__)
            cells = [
                [f"{value:.3g}" if isinstance(value, float) else str(value) for value in row.values()] for row in rows
            ]
            widths = [max(map(len, column)) for column in zip(rows[0], *cells, strict=True)]
            for first, *rest in (list(rows[0]), *cells):
                click.echo("  ".join(["", first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))
            click.echo()
    if as_json:
        report.echo_json(tables)

"""The command line. Everything slow is imported inside the commands, so that help is instant."""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated

import typer

import corridor
from corridor.messages import InputError

app = typer.Typer(
    help="What the trains on a railway do to the air at the homes beside it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file (TOML).")]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"corridor {corridor.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Carry the options that belong to no command."""


@app.command()
def demo(out: OutFolder = Path("maps/enugu")) -> None:
    """Run the bundled example: a coal train through a schematic quarter of Enugu."""
    from corridor.data import DEMO_SCENARIO

    run(DEMO_SCENARIO, out)


@app.command()
def check(scenario: ScenarioFile) -> None:
    """Read every input and show what was understood. Solves nothing."""
    from corridor import terminal
    from corridor.plan import make_plan

    terminal.print_plan(make_plan(scenario))


@app.command()
def run(scenario: ScenarioFile, out: OutFolder) -> None:
    """Assess a scenario, and write rasters, tables and a map."""
    from corridor import terminal
    from corridor.pipeline import run_with_progress

    with terminal.showing_progress() as progress:
        result = run_with_progress(scenario, out, progress)
    terminal.print_verdict(result.summary, out)


def main() -> None:
    # The libraries make a million lasting objects as they load. Searching those for garbage, then
    # and again at exit, would take a tenth of a short run.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console in a legacy code page must not turn a finished run into a crash.
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="corridor")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except (OSError, MemoryError, ArithmeticError) as error:
        print(f"Error: the run failed, and earlier results are unchanged: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()

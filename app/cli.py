"""The `bof` command: gathers the modules of `app.commands` and turns bad input into one message."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence

import typer

from adaptation import InputError
from app import commands


def _build(wanted: str | None) -> typer.Typer:
    cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    cli.callback(help="Ore and oxygen set-points for a basic oxygen furnace.")(lambda: None)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__) if not module.name.startswith("_")]
    # Importing only the command asked for keeps the others' libraries out of its start-up time.
    for name in [wanted] if wanted in names else names:
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            cli.add_typer(command, name=name)
        else:
            cli.command(name)(command)
    return cli


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command. Always ends in SystemExit."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        _build(arguments[0] if arguments else None)(arguments, prog_name="bof")
    except InputError as error:
        sys.exit(f"bof: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"bof: {place}{error.strerror or error}.")

"""The `bof` command: gathers the modules of `app.commands` and turns bad input into one message."""

import atexit
import codecs
import gc
import importlib
import io
import os
import pkgutil
import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from app import commands

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_PLAIN = str.maketrans(
    {"±": "+/-", "°": "deg ", "→": "->", "−": "-", "–": "-", "×": "x", "σ": "sigma", "“": '"', "”": '"'}
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from bof import __version__

        typer.echo(f"bof-preset {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the release and exit.")
    ] = False,
) -> None:
    """Ore and oxygen set-points for a basic oxygen furnace."""


def _build(wanted: str | None) -> typer.Typer:
    """Only the command asked for is imported, or with None all of them. The others are there to be listed."""
    cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    cli.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__) if not module.name.startswith("_")]
    for name in [wanted] if wanted in names else names:
        if wanted not in (name, None):
            cli.command(name, help=_summary(name))(lambda: None)
        elif isinstance(command := importlib.import_module(f"{commands.__name__}.{name}").command, typer.Typer):
            cli.add_typer(command, name=name)
        else:
            cli.command(name)(command)
    return cli


def _summary(name: str) -> str:
    """From the first line of the command's module, which reads "`bof name`: what it does"."""
    with (Path(commands.__path__[0]) / f"{name}.py").open(encoding="utf-8") as source:
        text = source.readline().strip().strip('"').partition(": ")[2]
    return text[0].upper() + text[1:]


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """For what the terminal's code page lacks: Nm³ becomes Nm3."""
    assert isinstance(error, UnicodeEncodeError)
    plain = unicodedata.normalize("NFKD", error.object[error.start : error.end].translate(_PLAIN))
    return "".join(one if one.isascii() else "?" for one in plain if not unicodedata.combining(one)), error.end


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command. Always ends in SystemExit."""
    # The matrices are small, and more threads would only spin. This must come before numpy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pydantic would look for plug-ins in every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Imports make many objects that last, which the collector would go through again and again, and once more at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    codecs.register_error("nearest", _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nearest")
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        _build(next((word for word in arguments if not word.startswith("-")), ""))(arguments, prog_name="bof")
    except ValueError as error:
        from adaptation import InputError

        if not isinstance(error, InputError):
            raise
        sys.exit(f"bof: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"bof: {place}{error.strerror or error}.")

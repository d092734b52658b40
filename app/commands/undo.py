"""`bof undo`: take an import back as a whole."""

from typing import Annotated

import typer

from app.commands._progress import progress_bar
from app.commands._store import ReasonOption, RequiredDbOption, open_shop, printable


def command(
    import_id: Annotated[int, typer.Argument(metavar="ID", help="As `bof imports` lists it.")],
    db: RequiredDbOption,
    reason: ReasonOption = "",
) -> None:
    """Take out the heats that an import added, and put back those that it changed. The log keeps both."""
    with open_shop(db) as shop, progress_bar("Learning") as progress:
        undone = shop.undo_import(import_id, reason, progress)
    typer.echo(printable(undone.text) if undone else f"Import {import_id} has been undone already.")

"""How far a long command has got, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, log_every: int = 0) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of the number done and the number in all. The bar shows once that has been called.

    Where there is no terminal, a line is written after every `log_every` and at the end, or else nothing.
    """

    def log(done: int, total: int) -> None:
        if log_every and (done == total or not done % log_every):
            print(f"{title}: {done}/{total}", file=sys.stderr)

    if not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        task = bar.add_task(title, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)

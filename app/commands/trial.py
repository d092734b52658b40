"""`bof trial`: compare strategies in closed loop on the simulator, or on a plant's history."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TypeVar

import rich.table
import typer
from rich import box
from rich.console import Console

from adaptation import InputError
from app.commands._options import ColumnsOption, PlantOption, load_heats
from app.commands._progress import progress_bar
from app.files import check_writable, read_plant, replacing, write_table
from app.reports import csv_tables, html_report, tables
from app.reports.tabulation import CSV_FILES
from bof.plant import STRATEGIES
from bof.simulator import SCENARIOS
from bof.trials import SWEEP_GAINS, SWEEP_WINDOWS, Trial, Workers, closed_loop_trial, line_up, replay_trial

Number = TypeVar("Number", int, float)
_REPORT = "report.html"
_CLOSED_LOOP, _REPLAY = "Closed loop", "Replay"


def _option(text: str, panel: str | None = None) -> typer.models.OptionInfo:
    return typer.Option(help=text, rich_help_panel=panel, show_default=False)


def command(
    history: Annotated[
        Path | None, typer.Argument(metavar="[HEATS]", help="A history to replay. Without one, the simulator is used.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for the HTML report and the CSV tables.")] = Path("trial"),
    strategy: Annotated[list[str] | None, _option(f"Any of {', '.join(STRATEGIES)}. All by default.")] = None,
    gain: Annotated[list[str] | None, _option("Gains to try for traditional, such as 0.1,0.3.")] = None,
    window: Annotated[list[str] | None, _option("Lengths to try for the windows, in heats.")] = None,
    sweep: Annotated[bool, typer.Option("--sweep", help="Try a range of gains and of window lengths.")] = False,
    warm_up: Annotated[int | None, _option("Heats left unscored at the start of each run.")] = None,
    jobs: Annotated[int | None, _option("Processes to use. One a core by default.")] = None,
    cluster: Annotated[str | None, _option("The address of a Dask scheduler to run on.")] = None,
    scenario: Annotated[
        list[str] | None, _option(f"Any of {', '.join(SCENARIOS)}, or all. By default wear.", _CLOSED_LOOP)
    ] = None,
    seeds: Annotated[int | None, _option("Vessels to simulate. By default 20.", _CLOSED_LOOP)] = None,
    heats: Annotated[
        int | None, _option("Heats on each. By default 200, or 100 after a go-live.", _CLOSED_LOOP)
    ] = None,
    sublance: Annotated[
        bool, typer.Option("--sublance", help="Add tracking with in-blow correction.", rich_help_panel=_CLOSED_LOOP)
    ] = False,
    change: Annotated[list[str] | None, _option("The first heat after a change, to time recovery.", _REPLAY)] = None,
    plant_file: PlantOption = None,
    columns_file: ColumnsOption = None,
) -> None:
    """Compare strategies on the same heats. An option that takes a list may be repeated, or hold commas."""
    if history is None:
        _refuse({"--plant": plant_file, "--columns": columns_file, "--change": change}, "a history to replay")
    else:
        given = {"--scenario": scenario, "--seeds": seeds, "--heats": heats, "--sublance": sublance or None}
        _refuse(given, "the simulator, not with a history")
    strategies = _names(strategy, STRATEGIES) or list(STRATEGIES)
    gains, windows = _numbers("--gain", gain, float), _numbers("--window", window, int)
    if sweep:
        gains = gains or list(SWEEP_GAINS) * ("traditional" in strategies)
        windows = windows or list(SWEEP_WINDOWS) * any(name.startswith("window") for name in strategies)
    contenders, workers = line_up(strategies, gains, windows, sublance), Workers(jobs, cluster)

    with _folder(out, [path for path in (history, plant_file, columns_file) if path]):
        if history is None:
            scenarios = _names(scenario, tuple(SCENARIOS)) or ["wear"]
            all_go_live = all(name in SCENARIOS and SCENARIOS[name].go_live for name in scenarios)
            size = 20 if seeds is None else seeds, (100 if all_go_live else 200) if heats is None else heats
            with progress_bar("Runs") as progress:
                trial = closed_loop_trial(contenders, scenarios, *size, warm_up, workers, progress)
        else:
            plant = read_plant(plant_file)
            table = load_heats(history, plant, columns_file)
            with progress_bar("Runs") as progress:
                trial = replay_trial(table, plant, contenders, warm_up, change or (), workers, progress)
    for name, frame in csv_tables(trial).items():
        write_table(frame, out / name)
    with replacing(out / _REPORT) as file:
        file.write(html_report(trial).encode())
    _print(trial)
    print(f"The report is {out / _REPORT}, with its tables beside it.")


def _refuse(options: Mapping[str, object], place: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} goes with {place}. Leave it out.")


def _names(given: list[str] | None, every: tuple[str, ...] = ("all",)) -> list[str]:
    names = [name.strip() for text in given or () for name in text.split(",")]
    return [one for name in names for one in (every if name == "all" else [name])]


def _numbers(option: str, given: list[str] | None, kind: Callable[[str], Number]) -> list[Number]:
    try:
        return [kind(text) for text in _names(given)]
    except ValueError:
        example = "10,20" if kind is int else "0.1,0.3"
        raise InputError(f"{option}: {','.join(given or ())!r} is not a list of numbers like {example}.") from None


@contextmanager
def _folder(out: Path, inputs: list[Path]) -> Iterator[None]:
    """Find out before a long trial that its results can be written, and leave no empty folder if it fails."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. --out names a folder, since a trial writes several files.")
    is_new = not out.exists()
    out.mkdir(parents=True, exist_ok=True)
    try:
        for name in (_REPORT, *CSV_FILES):
            check_writable(out / name, inputs=inputs)
        yield
    except BaseException:
        if is_new and not any(out.iterdir()):
            out.rmdir()
        raise


def _print(trial: Trial) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    print(*(f"{case}: " * (len(trial.cases) > 1) + trial.verdict(case) for case in trial.cases), "", sep="\n")
    print(trial.caveat, *trial.notes, sep="\n")
    for case in trial.cases:
        for table in tables(trial, case):
            grid = rich.table.Table(title=f"{case}: {table.title}", title_justify="left", box=box.SIMPLE_HEAD)
            for number, header in enumerate(table.frame):
                grid.add_column(header, justify="right" if number else "left", overflow="fold")
            for row in table.frame.itertuples(index=False):
                grid.add_row(*row)
            console.print(grid)

"""Who takes part in a trial: strategies, each with its settings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from adaptation import InputError
from bof.converter import Converter
from bof.learning.strategy import check_strategy
from bof.plant.plant_file import STRATEGIES, Plant

SWEEP_GAINS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.8)
SWEEP_WINDOWS = (5, 10, 20, 40)


@dataclass(frozen=True)
class Contender:
    """A strategy. A setting left at None is the plant's own. With `sublance` it also corrects during the blow."""

    strategy: str
    gain: float | None = None
    window_heats: int | None = None
    sublance: bool = False

    def __post_init__(self) -> None:
        check_strategy(self.strategy)
        if self.gain is not None and not 0 < self.gain <= 1:
            raise InputError(f"A gain must be above 0 and at most 1, which {self.gain:g} is not.")
        if self.window_heats is not None and not 1 <= self.window_heats <= 1000:
            raise InputError(f"A window holds 1 to 1,000 heats, not {self.window_heats}.")

    @property
    def label(self) -> str:
        gain = f" (gain {self.gain})" if self.gain else ""
        window = f" (window {self.window_heats})" if self.window_heats else ""
        return f"{self.strategy}{gain}{window}{' + sublance' * self.sublance}"

    def converter(self, plant: Plant) -> Converter:
        return Converter(self.plant(plant), self.strategy)

    def plant(self, plant: Plant) -> Plant:
        settings = {name: value for name in ("gain", "window_heats") if (value := getattr(self, name))}
        return plant.changed(adaptation=settings) if settings else plant


def line_up(
    strategies: Iterable[str] = STRATEGIES,
    gains: Sequence[float] = (),
    windows: Sequence[int] = (),
    sublance: bool = False,
) -> tuple[Contender, ...]:
    """`traditional` at each gain and the windows at each length. `sublance` adds `tracking` with in-blow correction.

    >>> [contender.label for contender in line_up(["traditional", "tracking"], gains=[0.1, 0.3], sublance=True)]
    ['traditional (gain 0.1)', 'traditional (gain 0.3)', 'tracking', 'tracking + sublance']
    """
    contenders = []
    for name in strategies:
        if name == "traditional" and gains:
            contenders += [Contender(name, gain=gain) for gain in sorted(gains)]
        elif name.startswith("window") and windows:
            contenders += [Contender(name, window_heats=heats) for heats in sorted(windows)]
        else:
            contenders.append(Contender(name))
    if gains and not any(contender.gain for contender in contenders):
        raise InputError("Only the traditional strategy has a gain. Add it to the trial, or leave the gains out.")
    if windows and not any(contender.window_heats for contender in contenders):
        raise InputError("Only the window strategies have a length. Add one to the trial, or leave the lengths out.")
    return distinct([*contenders, *[Contender("tracking", sublance=True)] * sublance])


def distinct(contenders: Iterable[Contender | str]) -> tuple[Contender, ...]:
    """Each contender once. A name stands for that strategy with the plant's settings."""
    found = tuple(dict.fromkeys(Contender(one) if isinstance(one, str) else one for one in contenders))
    if not found:
        raise InputError("A trial needs at least one strategy.")
    return found

"""What may happen during a campaign."""

from dataclasses import dataclass

from adaptation import InputError


@dataclass(frozen=True)
class Scenario:
    """Whatever happens at a stroke happens halfway through the campaign."""

    name: str
    description: str
    wear: bool = False
    reline: bool = False
    scrap_change: bool = False
    idle_spells: bool = False
    sensor_faults: bool = False
    messy_records: bool = False

    def change_at(self, heats: int) -> int | None:
        """The position of the first heat after the sudden change, if there is one."""
        return heats // 2 if self.reline or self.scrap_change or self.sensor_faults else None


SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario("steady", "Nothing wears or breaks."),
        Scenario("wear", "The lining thins, and lances wear and are changed.", wear=True),
        Scenario("reline", "Wear, and a new lining halfway.", wear=True, reline=True),
        Scenario("scrap-change", "Halfway, the light scrap turns rusty and dirty, unannounced.", scrap_change=True),
        Scenario("idle", "The vessel stands for hours before one heat in twelve.", idle_spells=True),
        Scenario("sensor-faults", "Two sensors take a bias halfway, and the oxygen meter drifts.", sensor_faults=True),
        Scenario("messy-records", "Typing errors, gaps and late lab results.", messy_records=True),
        Scenario("everything", "All of these together.", True, True, True, True, True, True),
    )
}


def scenario_named(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"There is no scenario {name!r}. Choose from {', '.join(SCENARIOS)}.")
    return SCENARIOS[name]

from pathlib import Path

import pandas as pd
import pytest

from app.cli import main
from app.files import read_heats, read_plant
from bof.runs import replay
from bof.simulator import campaign, history, simulated_plant

DATA = Path(__file__).parents[3] / "data"


@pytest.fixture
def bof(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder. Returns what it printed, or its error."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code or capsys.readouterr().out

    return run


def test_simulated_heats_are_read_back_as_they_were_made(bof):
    assert "14 simulated heats" in bof(
        "simulate --scenario reline --seed 4 --heats 12 --planned 2 --out h.csv --plant-out p.toml --truth-out t.csv"
    )
    plant = read_plant(Path("p.toml"))
    heats, made = list(read_heats(Path("h.csv"), plant)), list(campaign("reline", 4, 14))
    assert plant == simulated_plant()
    assert heats == history(made[:12]) + [heat.planned for heat in made[12:]]
    truth = pd.read_csv("t.csv")
    assert truth.heat_id.tolist() == [heat.heat_id for heat in heats[:12]]
    assert (truth.end_temperature_c - [heat.end_temperature_c for heat in heats[:12]]).abs().max() < 16


def test_simulated_heats_need_no_plant_file(bof):
    bof("simulate --heats 6 --converters 2 --no-sublance")
    table = read_heats(Path("simulated-heats.csv"), read_plant(None))
    assert [row.status for row in replay(table)] == ["ok"] * 12
    assert not table.findings
    assert "sublance_c_pct" not in table.columns


def test_the_shipped_heats_are_simulated_and_replay_cleanly():
    plant = read_plant(None)
    finished, planned = (list(read_heats(DATA / f"{name}-heats.csv", plant)) for name in ("simulated", "planned"))
    assert all(heat.heat_id.startswith("sim-") for heat in finished + planned)
    assert all(heat.is_finished for heat in finished)
    assert not any(heat.is_finished for heat in planned)
    assert all(row.figures for row in replay(finished[-10:] + planned))


def test_a_closed_loop_trial_writes_its_tables_and_report(bof):
    printed = bof(
        "trial --strategy traditional,tracking --sweep --scenario steady --scenario idle --seeds 1 --heats 5 --jobs 1"
    )
    assert "simulated heats" in printed.splitlines()[0] and "\nSimulated." in printed
    misses = pd.read_csv("trial/misses.csv")
    assert misses.groupby(["case", "contender"]).size().tolist() == [5] * 14
    assert set(pd.read_csv("trial/summary.csv").contender) == set(misses.contender)
    assert "Sweep of the gain" in Path("trial/report.html").read_text(encoding="utf-8")


def test_a_replay_says_that_its_misses_are_inferred(bof):
    bof("simulate --heats 12 --out h.xlsx")
    printed = bof("trial h.xlsx --strategy tracking --change sim-1-0007 --jobs 1 --out deep/er")
    assert all(words in printed for words in ("inferred, not measured", "as operated", "running mean", "Recovery"))
    assert len(pd.read_csv("deep/er/misses.csv")) == 36


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --scenario calm", "no scenario 'calm'"),
        ("simulate --heats 0", "at least one heat"),
        ("simulate --out a.csv --truth-out ./a.csv", "same file"),
        ("simulate --planned-out b.csv", "--planned"),
        ("simulate --truth-out nowhere/t.csv", "no folder"),
        ("simulate --truth-out t.json", "not written as .json"),
        ("trial --gain 0.1;0.2", "not a list of numbers"),
        ("trial --window 2.5", "not a list of numbers"),
        ("trial --seeds 0", "one seed"),
        ("trial --scenario calm", "no scenario 'calm'"),
        ("trial --plant p.toml", "--plant goes with a history"),
        ("trial h.csv --seeds 3", "--seeds goes with the simulator"),
        ("trial absent.csv", "absent.csv"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing_behind(bof, line, message):
    printed = bof(line)
    assert printed.startswith("bof: ")
    assert message in printed
    assert not list(Path().iterdir())


def test_a_trial_never_writes_over_its_history(bof):
    bof("simulate --heats 5 --out summary.csv")
    before = Path("summary.csv").read_bytes()
    assert "also an input" in bof("trial summary.csv --out .")
    assert "names a folder" in bof("trial summary.csv --out summary.csv")
    assert Path("summary.csv").read_bytes() == before

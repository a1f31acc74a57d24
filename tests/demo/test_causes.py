"""Each cause that the simulator can plant gives its own alert, and nothing else does."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_level import SimulatedLevel
from railwatch.errors import InputError
from railwatch.kinds import load_kind
from railwatch.simulation import simulate_line
from railwatch_services.cli import cli
from railwatch_services.demo.trial import play_line
from tests.support.batches import write_line

LIMITS = load_kind("trc").settings().level()
LOGGER = {"id": "rx", "kind": "level"}
TRAINS = {"first_s": 30, "headway_s": 200, "speed_kmh": 160}


def logged_line(folder, **simulation):
    sections = {name: [LOGGER] for name in "abcde"}
    return write_line(folder, sections, simulation={"trains": TRAINS, **simulation})


def outcomes(line, duration_s, folder):
    trial = play_line(line, duration_s, folder, lambda _: None)
    return [(each.type, each.planted, each.found) for each in trial.outcomes]


@pytest.mark.parametrize(
    ("cause", "sections", "duration_s"),
    [
        ("supply", [], 230),
        ("false_occupancy", ["b", "c"], 230),
        ("stuck_occupied", ["c"], 400),
        ("lost_shunt", ["c"], 380),
        ("level_step", ["c"], 500),
        ("level_unstable", ["c"], 230),
        ("weather", [], 500),
    ],
)
def test_a_planted_cause_is_one_alert(tmp_path, cause, sections, duration_s):
    planted = {"type": cause, "sections": sections, "start_s": 190}
    _, line = logged_line(tmp_path, causes=[planted | {"ballast_ohm_km": 0.3}])
    line = line.model_copy(update={"max_occupied_s": 60})
    assert outcomes(line, duration_s, tmp_path) == [(cause, True, True)]


def test_a_failed_joint_passes_the_neighbours_own_carrier(tmp_path):
    sections = {
        name: [{"id": "rx", "kind": "trc", "settings": {"carrier_hz": hz, "keying_hz": keying_hz}}]
        for name, hz, keying_hz in (("a", 580, 12), ("b", 480, 8))
    }
    causes = [{"type": "foreign_carrier", "sections": ["b"], "start_s": 25}]
    _, line = write_line(tmp_path, sections, simulation={"trains": None, "causes": causes})
    (outcome,) = play_line(line, 60, tmp_path, lambda _: None).outcomes
    assert outcome.found
    assert "580 Hz" in outcome.message
    assert "section a" in outcome.message


def test_only_a_jointless_circuit_feels_a_train_before_it_enters():
    # At 35 m/s, the train is 700, 100 and 30 m away, and then inside.
    time_s = 30 - np.array([700, 100, 30, -50]) / 35
    insulated, jointless = (
        SimulatedLevel(Scene(first_train_s=30, jointless=each), LIMITS, 480, 1.0).at(time_s)
        for each in (False, True)
    )
    assert insulated[:3].tolist() == pytest.approx([1, 1, 1], abs=1e-3)
    assert jointless[0] > 0.97 > jointless[1] > 0.8 > jointless[2] > 0.4
    assert max(insulated[3], jointless[3]) < LIMITS.max_residual


def test_showers_lower_every_level_together_each_by_its_own_share(tmp_path):
    _, line = logged_line(tmp_path, trains=None, showers=True)
    hours_s = 3600 * np.arange(24 * 60.0)
    first, second = (
        SimulatedLevel(made.scene, LIMITS, 480, 1.0).at(hours_s) for made in simulate_line(line)[:2]
    )
    assert np.corrcoef(first, second)[0, 1] > 0.99
    assert 0.4 < first.min() < 0.85
    assert abs(first.min() - second.min()) > 1e-3


@pytest.mark.parametrize("place", [{"sections": ["z"]}, {"supply": "z"}])
def test_a_cause_in_an_unknown_place_is_refused(tmp_path, place):
    with pytest.raises(InputError, match="'z'"):
        simulate_line(logged_line(tmp_path, causes=[{"type": "supply", **place}])[1])


def test_an_export_tells_its_causes_and_replaces_only_its_own_files(tmp_path):
    path, _ = logged_line(tmp_path, causes=[{"type": "supply", "sections": ["b", "a"]}])
    out = tmp_path / "out"
    command = ["simulate", f"--config={path}", f"--out={out}", "--duration=5"]
    assert [CliRunner().invoke(cli, command).exit_code for _ in range(2)] == [0, 0]
    truth = json.loads((out / "truth.json").read_text())
    assert truth["causes"] == [{"type": "supply", "sections": ["a", "b"], "start_s": 0, "end_s": 5}]
    (out / "truth.json").unlink()
    assert "would overwrite" in CliRunner().invoke(cli, command).output


def test_a_level_that_drops_under_its_limit_is_not_excused_by_the_trains_that_follow(tmp_path):
    sections = {name: [{"id": "rx", "kind": "trc"}] for name in "abcde"}
    fault = {"section": "c", "channel": "rx", "type": "level_low", "start_s": 5}
    trains = {"first_s": 8, "headway_s": 80, "speed_kmh": 200}
    _, line = write_line(tmp_path, sections, simulation={"trains": trains, "faults": [fault]})
    assert outcomes(line, 40, tmp_path) == [("level_low", True, True)]

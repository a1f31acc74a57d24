import json

import pytest
from click.testing import CliRunner

from railwatch.circuit.description import TrackCircuit
from railwatch.documents import load_document
from railwatch_services.cli import cli
from tests.support.environment import ROOT

VERSION_1 = str(ROOT / "tests" / "circuit" / "circuit-v1.yaml")


def model(*arguments):
    return CliRunner().invoke(cli, ["model", *map(str, arguments)], catch_exceptions=False)


def answer(*arguments):
    result = model(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ("modes", "satisfies every mode"),
        ("insulation", "feed_cable"),
        ("diagnose", "cannot tell apart"),
        ("harmonics", "reaches the receiver"),
        ("asymmetry", "voltage asymmetry"),
        ("immunity", "0.7 mA"),
        ("recorder", "91.6 dB"),
    ],
)
def test_each_question_answers_and_draws_with_no_options(question, words, tmp_path):
    result = model(question, "--plot", tmp_path / "plot.svg")
    assert result.exit_code == 0
    assert words in result.stdout
    assert "<svg" in (tmp_path / "plot.svg").read_text()


def test_report_holds_the_answer(tmp_path):
    found = answer("modes", "--report", tmp_path / "modes.html")
    assert found["summary"] in (tmp_path / "modes.html").read_text()


def test_printed_circuit_is_the_default_and_names_every_key(tmp_path):
    path = tmp_path / "circuit.yaml"
    path.write_text(model("circuit").stdout)
    circuit = load_document(path, TrackCircuit)
    assert circuit.model_dump(exclude_unset=True) == TrackCircuit(version=1).model_dump()


def test_version_1_file_is_read_and_flags_override_it():
    found = answer("modes", "--circuit", VERSION_1)
    assert found["feed_v"] == 7.5
    assert found["modes"]["clear"]["ballast_ohm_km"] == 0.8
    assert found["modes"]["overload"]["limit_v"] == 1.1
    starved = answer("modes", "--circuit", VERSION_1, "--feed-v", 0.75)
    clear_v = found["modes"]["clear"]["receiver_v"]
    assert starved["modes"]["clear"]["receiver_v"] == pytest.approx(clear_v / 10)
    assert not starved["modes"]["clear"]["holds"]
    assert "fails: clear" in starved["summary"]


def test_impossible_section_is_said_to_be():
    found = answer("modes", "--length-m", 3000, "--min-ballast", 0.3)
    assert not found["feasible"]
    assert found["summary"].startswith("No feed voltage")


def test_diagnosis_takes_readings_and_a_stated_feed():
    found = answer("diagnose", "--feed-v", 6, "receiver=0.2")
    assert found["ambiguous"]
    assert all(item["insulation_ohm"] for item in found["explanations"])
    assert (
        answer("diagnose", "--feed-v", 6, "receiver=0.7")["explanations"][0]["insulation_ohm"] == {}
    )


def test_train_in_the_section_lowers_the_limit():
    found = answer("harmonics", "--train", "-3:1", "--train", "0.2:0.5", "--asymmetry", 10)
    assert (found["occupied"], found["limit_ma"]) == (True, 0.4)
    assert found["in_phase_ma"] == pytest.approx(sum(t["receiver_ma"] for t in found["trains"]))


def test_papers_figures_lie_between_what_may_and_what_must_fail():
    found = answer("immunity")["paper_at_offset_ma"]
    assert found["clear_may_drop"] == pytest.approx(0.256, abs=0.001)
    assert found["clear_must_drop"] is None
    assert found["occupied_may_pick_up"] < 0.4 < found["occupied_must_pick_up"]


def test_recorder_range_follows_the_flags():
    bare = answer("recorder", "--headroom", 1, "--margin-db", 0)
    assert (bare["dynamic_range_db"], bare["margins_db"]) == pytest.approx((89.54, 0), abs=0.01)
    assert answer("recorder")["dynamic_range_db"] == pytest.approx(91.6, abs=0.05)
    assert answer("recorder", "--error-percent", 0.25)["dynamic_range_db"] == pytest.approx(
        111.6, abs=0.05
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("modes --length-m 0", "--length-m"),
        ("modes --carrier nan", "--carrier"),
        ("modes --min-ballast 80", "min_ballast_ohm_km"),
        ("modes --circuit absent.yaml", "absent.yaml"),
        ("modes --plot plot.doc", ".png"),
        ("modes --plot absent/plot.png", "absent"),
        ("diagnose receiver", "receiver=0.41"),
        ("diagnose reciever=1", "no test point"),
        ("diagnose generator=5 receiver=nan", "above zero"),
        ("diagnose receiver=1 receiver=2", "twice"),
        ("diagnose receiver=0.4", "generator"),
        ("diagnose generator=5", "past the generator"),
        ("harmonics --train 3", "--train"),
        ("harmonics --train inf:1", "within 200 km"),
        ("harmonics --train 1:-1", "current"),
        ("harmonics --substation-km 0.3", "outside the section"),
        ("immunity --hold-s nan", "--hold-s"),
        ("recorder --error-percent 0", "--error-percent"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = model(*arguments.split())
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version: 2", "format version 2"),
        ("carrier_hz: 480", "version: this key is required"),
        (
            "version: 1\nrails:\n  lenght_m: 5",
            ":3: rails.lenght_m: unknown key; did you mean length_m",
        ),
        ("version: 1\nreceiver: {release_v: 0.5}", "less than pick_up_v"),
        ("version: 1\ninsulation_ohm: {cable: 5}", "feed_cable"),
        ("version: 1\nfeed_end: {bond_inductance_mh: null}", "bond at both ends"),
    ],
)
def test_mistake_in_a_circuit_file_is_named(text, cause, tmp_path):
    (tmp_path / "circuit.yaml").write_text(text)
    result = model("harmonics", "--circuit", tmp_path / "circuit.yaml")
    assert result.exit_code == 2
    assert cause in result.stderr


def test_circuit_file_is_never_overwritten(tmp_path):
    path = tmp_path / "circuit.yaml"
    path.write_text("version: 1")
    assert model("modes", "--circuit", path, "--report", path).exit_code == 2
    assert path.read_text() == "version: 1"

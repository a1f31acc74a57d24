"""The walk-through in the docs, and then everything that its station remembers."""

import csv
import hashlib
import io
import json
import re
import shlex
import urllib.error
import urllib.parse
import urllib.request
from contextlib import chdir
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from railwatch.config import load_line
from railwatch_services.alerts import Desk
from railwatch_services.cli import cli
from railwatch_services.history.download import samples_wav
from railwatch_services.history.samples import RING_FILE
from tests.support.environment import ROOT
from tests.support.monitoring import get_json
from tests.support.processes import Service

PAGE = (ROOT / "docs/start/commissioning.md").read_text("utf-8")
START_S, RATE_HZ, LENGTH_S = 1_790_000_000, 4000, 150
# Each receiver's carrier, keying and level, and when the train is on it.
RECEIVERS = [(480, 8, 1.0, 60, 84), (580, 12, 0.32, 78, 102), (720, 8, 1.2, 96, 120)]


def volts():
    time_s = np.arange(LENGTH_S * RATE_HZ) / RATE_HZ
    columns = [
        np.where((time_s >= enters_s) & (time_s < leaves_s), 0.05, level_v)
        * (2 * np.sin(2 * np.pi * carrier_hz * time_s) * (time_s * keying_hz % 1 < 0.5))
        for carrier_hz, keying_hz, level_v, enters_s, leaves_s in RECEIVERS
    ]
    return np.array(columns).T + np.random.default_rng(1).normal(0, 0.003, (len(time_s), 3))


def railwatch(folder, command, status=0):
    with chdir(folder):
        result = CliRunner().invoke(cli, shlex.split(command))
    assert result.exit_code == status, (result.output, result.exception)
    return result.stdout if status == 0 else result.output


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    (folder / "station.csv").write_text(re.search(r"```csv\n(.*?)```", PAGE, re.S)[1], "utf-8")
    soundfile.write(folder / "station.wav", volts() / 5, RATE_HZ, "PCM_16")
    *before, (run, _), baseline, replay = re.findall(r"\$ railwatch (.*)\n([^`]*)", PAGE)
    for command, printed in before:
        assert railwatch(folder, command) == printed
    words = [folder / word if "." in word else word for word in shlex.split(run)]
    more = "--data-dir", folder / "railwatch-data", "--start", START_S
    with Service(folder / "logs", *words, *more) as service:
        service.wait_for(lambda: "the source has ended" in service.log(), "the end of the file")
        service.wait_for(
            lambda: "3П" in railwatch(folder, "baseline --config south.yaml"), "levels"
        )
        yield SimpleNamespace(folder=folder, service=service, later=[baseline[0], replay[0]])


def ask(station, route, from_s=0, to_s=LENGTH_S, **query):
    query |= {"from": START_S + from_s, "to": START_S + to_s}
    url = f"{station.service.url}/api/{route}?{urllib.parse.urlencode(query)}"
    try:
        with urllib.request.urlopen(url) as answer:
            return answer.read() if route.endswith(".wav") else json.load(answer)
    except urllib.error.HTTPError as refusal:
        return refusal.code


def the_alert(station):
    (alert,) = station.service.wait_for(
        lambda: [a for a in get_json(f"{station.service.url}/api/alerts") if a["type"] != "silent"],
        "the alert",
    )
    return alert


def test_the_walk_through_ends_in_one_alert(station):
    alert = the_alert(station)
    assert (alert["section"], alert["type"], alert["crew"]) == ("3П", "level_low", "ШЧ-1")
    baseline, replay = (railwatch(station.folder, command) for command in station.later)
    assert re.search(r"1П +trc .* 0\.4 to 1\.6 +0 +0\.(79|8)\d* to 1\.(19|2)\d* +0", baseline), (
        baseline
    )
    assert "1 alert(s). 0 new, 0 gone, 0 changed, 1 same" in " ".join(replay.split())


def test_levels_and_the_train_are_kept(station):
    trace = ask(station, "history", 50, 170, section="1П", channel="trc", points=120)
    assert trace["mean"][:8] == pytest.approx([1.0] * 8, rel=0.02)
    assert trace["max"][12:32] == pytest.approx([0.05] * 20, abs=0.005)
    assert trace["mean"][101:] == [None] * 19
    assert ask(station, "history", 5, 50, section="1П", points=1, value="health")["min"][0] > 0.5
    passages = ask(station, "passages")
    assert [passage["section"] for passage in passages] == ["1П", "3П", "5П"]
    for passage, (*_, enters_s, leaves_s) in zip(passages, RECEIVERS, strict=True):
        times_s = passage["start_s"] - START_S, passage["end_s"] - START_S
        assert times_s == pytest.approx((enters_s, leaves_s), abs=2)
        assert passage["residual_v"] == pytest.approx(0.05, abs=0.005)


def test_the_samples_are_the_recorders_own(station):
    samples, rate_hz = soundfile.read(
        io.BytesIO(ask(station, "samples.wav", 10.25, 13, section="5П"))
    )
    assert rate_hz == RATE_HZ
    np.testing.assert_allclose(samples, volts()[41_000:52_000, 2], atol=5 / 32768 + 1e-6)


@pytest.mark.parametrize(
    ("route", "query", "status"),
    [
        ("history", {"section": "7П"}, 404),
        ("history", {"section": "1П", "channel": "code"}, 404),
        ("history", {}, 400),
        ("history", {"section": "1П", "value": "colour"}, 400),
        ("history", {"section": "1П", "points": 0}, 400),
        ("history", {"section": "1П", "from_s": 9, "to_s": 8}, 400),
        ("history", {"section": "1П", "to_s": float("nan")}, 400),
        ("history", {"section": "1П", "to_s": 1e12}, 400),
        ("passages", {"line": "north"}, 404),
        ("samples.wav", {"section": "1П", "from_s": -90, "to_s": -80}, 404),
    ],
)
def test_a_question_without_an_answer_is_refused(station, route, query, status):
    assert ask(station, route, **query) == status


def replayed(station, old, new, more=""):
    text = (station.folder / "south.yaml").read_text("utf-8")
    (station.folder / "new.yaml").write_text(text.replace(old, new), "utf-8")
    found = json.loads(railwatch(station.folder, f"replay --config new.yaml --json {more}"))
    return {
        name: [(a["section"], a["type"]) for a in found[name]] for name in ("alerts", "new", "gone")
    }


def test_a_replay_shows_what_other_limits_or_another_scale_would_change(station):
    the_alert(station)
    low, high = ("3П", "level_low"), ("5П", "level_high")
    changed = replayed(station, "max_level_v: 1.6", "min_level_v: 0.28, max_level_v: 1.1")
    assert changed == {"alerts": [high], "new": [high], "gone": [low]}
    part = f"--from {START_S + 10} --to {START_S + 40}"
    assert replayed(station, "scale: 5", "scale: 7.5", part) == changed


def test_the_journal_has_each_circuit_against_its_norm(station):
    the_alert(station)
    span = f"--from {START_S} --to {START_S + LENGTH_S}"
    railwatch(station.folder, f"journal --config south.yaml {span} --out journal.csv")
    with (station.folder / "journal.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["Level"]) for row in rows] == pytest.approx([1.0, 0.32, 1.2], rel=0.02)
    assert [float(row["Residual"]) for row in rows] == pytest.approx([0.05] * 3, abs=0.005)
    assert [row["Result"] for row in rows] == [
        "Within the norm",
        "Outside the norm",
        "Within the norm",
    ]


def digests(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).digest() for path in folder.iterdir()}


def test_a_backup_of_the_running_station_has_all_and_evidence_outlives_the_ring(station, tmp_path):
    alert, folder = the_alert(station), station.folder
    evidence = get_json(f"{station.service.url}/api/alerts/{alert['id']}/evidence")
    assert [(each["section"], each["own"]) for each in evidence["traces"]] == [
        ("3П", True),
        ("1П", False),
        ("5П", False),
    ]
    station.service.wait_for((folder / "railwatch-data/clips.sqlite").exists, "the clip")
    railwatch(folder, "backup --out all.zip")
    assert "stop the service" in railwatch(folder, "restore all.zip", status=2)
    railwatch(folder, f"restore all.zip --data-dir {tmp_path}")

    before = digests(tmp_path)
    for command in ("replay", "baseline", f"monthly --out {folder}/month.html"):
        railwatch(folder, f"{command} --config south.yaml --data-dir {tmp_path}")
    railwatch(folder, f"backup --data-dir {tmp_path} --out again.zip")
    assert digests(tmp_path) == before

    line = load_line(folder / "south.yaml")
    Desk([line], tmp_path).__exit__(None)
    (tmp_path / RING_FILE).unlink()
    with Desk([line], tmp_path) as desk:
        (clip,) = desk.past.evidence(desk.episode(alert["id"])).samples
        sources = [desk.past.exhibits.clips, desk.past.source]
        wav, _ = samples_wav(sources, [("south", "3П", "trc")], clip.from_s, clip.to_s)
        assert desk.last_ids()[0] > 10_000
    samples, _ = soundfile.read(io.BytesIO(wav))
    assert len(samples) >= 20 * RATE_HZ
    np.testing.assert_allclose(samples, volts()[: len(samples), 1], atol=2e-4)

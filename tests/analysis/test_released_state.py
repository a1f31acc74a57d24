"""What a release saved for each kind must carry on in this one.

`state-v1/KIND.zst` is `encode_state(channel.state())` after the first `SAVED_AT_S` of `batches`.
Never rewrite those files: give the format a new version and a migration instead. The
simulators must go on playing the signal that the states were saved from, which a test holds.
"""

from pathlib import Path

import numpy as np
import pytest
import zstandard

from railwatch.analysis.channel import Channel
from railwatch.analysis.messages import Batch
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.analysis.state import decode_state
from railwatch.kinds import load_kind

STORED = Path(__file__).with_name("state-v1")
SAVED_AT_S, END_S = 40, 50
KINDS = {
    "alsn": ({"carrier_hz": 50}, "current_low"),
    "trc": ({"carrier_hz": 480, "keying_hz": 8}, "pulses_lost"),
    "traction": ({}, "harmonic_over_limit"),
    "probe": ({"length_m": 1000, "load_ohm": 140}, "break"),
    "hump": ({"length_m": 900}, None),
    "checkpoint": ({}, None),
    "labcar": ({}, None),
}
# Taken with release 1: the seconds around the save, projected on fixed noise.
FINGERPRINTS = {
    "alsn": 0.41699,
    "trc": -1.02232,
    "traction": -0.15907,
    "probe": -0.13312,
    "hump": 1.39659,
    "checkpoint": -0.18014,
    "labcar": 0.06643,
}


def new_channel(name):
    kind = load_kind(name)
    return Channel(kind, kind.settings(**KINDS[name][0]))


def batches(name):
    kind, (settings, fault) = load_kind(name), KINDS[name]
    train_s = {"alsn": 25, "hump": 25}.get(name, 100)
    scene = Scene(1, train_s, faults=(PlantedFault(fault, 10),) if fault else ())
    read = kind.simulator.create(kind.settings(**settings), scene)
    size = round(kind.simulator.rate_hz)
    return [
        Batch("l", "s", "c", "a", n * size, n, size, read(n * size, size), last=n == END_S - 1)
        for n in range(END_S)
    ]


def outline(channel, played):
    results = [result for batch in played for result in channel.process(batch)]
    rows = [round(row.start_s) for result in results for row in result.measurements]
    return rows, {(f.type, round(f.start_s)) for result in results for f in result.findings}


@pytest.mark.parametrize("name", KINDS)
def test_a_version_1_state_carries_on_as_if_nothing_had_stopped(name):
    played, unbroken, restored = batches(name), new_channel(name), new_channel(name)
    samples = np.hstack([batch.samples for batch in played[SAVED_AT_S - 5 :]]).astype(float).ravel()
    noise = np.random.default_rng(0).normal(size=len(samples))
    assert samples @ noise / np.linalg.norm(samples) == pytest.approx(FINGERPRINTS[name], abs=1e-3)
    outline(unbroken, played[:SAVED_AT_S])
    restored.restore(decode_state(zstandard.decompress((STORED / f"{name}.zst").read_bytes())))
    rows, findings = outline(restored, played[SAVED_AT_S:])
    assert (rows, findings) == outline(unbroken, played[SAVED_AT_S:])
    assert rows
    if fault := KINDS[name][1]:
        assert any(found == fault and start_s < SAVED_AT_S for found, start_s in findings)

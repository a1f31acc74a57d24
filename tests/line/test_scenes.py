"""Each cause is one item of work, and a train is none."""

import math

import pytest

from tests.line import scenes
from tests.line.railway import Watcher, varied


def play(scene, seed, folder, waveforms=False, **line_keys):
    railway = varied(seed, sections=7)
    duration_s, expected = scene(railway)
    line = railway.line(max_occupied_s=scenes.MAX_OCCUPIED_S, **line_keys)
    results = railway.waveform_results if waveforms else railway.level_results
    with Watcher(line, folder) as watcher:
        watcher.play(results(line, math.ceil(duration_s), batch_s=10))
        assert scenes.is_right(watcher.work(), expected), watcher.work()
        assert len(watcher.desk.history()) == len(expected)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("scene", scenes.FAILURES + scenes.NO_FAULTS)
def test_on_levels(scene, seed, tmp_path):
    play(scene, seed, tmp_path)


@pytest.mark.parametrize("scene", [scenes.supply_drops, scenes.bond_drops, scenes.carrier_grows])
def test_on_waveforms_with_default_settings(scene, tmp_path):
    play(scene, 5, tmp_path, waveforms=True, settings=False)


@pytest.mark.soak
@pytest.mark.parametrize("scene", scenes.FAILURES + scenes.NO_FAULTS + scenes.OF_WAVEFORMS)
def test_on_waveforms(scene, tmp_path):
    play(scene, 0, tmp_path, waveforms=True)

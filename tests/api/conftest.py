import numpy as np
import pytest
import soundfile

from tests.api.signals import RATE_HZ, tonal


@pytest.fixture
def record(tmp_path):
    """Write a tonal circuit's recording that stays at each level for some seconds."""

    def write(name, *levels_v, seconds=6):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        samples = np.concatenate([tonal(level_v, seconds) for level_v in levels_v])
        soundfile.write(path, samples, RATE_HZ, "FLOAT", format="WAV")
        return path

    return write

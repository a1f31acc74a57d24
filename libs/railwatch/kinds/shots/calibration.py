"""Learns a section's rails from one shot with the test shunt at its far end."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.circuit import TEST_SHUNT_OHM
from railwatch.errors import InputError
from railwatch.kinds.shots.belief import Belief, calibration_priors, uncalibrated
from railwatch.kinds.shots.diagnosis import diagnose
from railwatch.kinds.shots.finder import Finder
from railwatch.kinds.shots.fit import Observation
from railwatch.kinds.shots.layouts import BREAK, TEST_SHUNT, Section
from railwatch.recordings import ReadOptions, open_recording

MAX_CALIBRATION_SAMPLES = 1 << 23
# Rails that come out further than this from the table were not shunted where the settings say.
_PLAUSIBLE_SCALE = (0.55, 1.6)

# Given a shot and its rate, returns what can be fitted, or None if it holds nothing.
Observe = Callable[[Samples, float], Observation | None]


def load_belief(
    path: Path | None,
    signal: Signal,
    section: Section,
    finders: Callable[[Signal], Iterable[Finder]],
    observe: Observe,
) -> Belief:
    """Return what is known about the rails: the table alone, or the file's strongest shot.

    The shots are those of the first of the `finders` that finds any.
    """
    if path is None:
        return uncalibrated()
    try:
        samples, rate_hz = _read(path, signal)
        shots: list[Samples] = []
        for finder in finders(Signal(rate_hz, signal.inputs)):
            found = [] if shots else finder.feed(samples) + finder.finish()
            shots += [shot.samples for shot in found if shot.samples.size]
        observation = observe(max(shots, key=_energy), rate_hz) if shots else None
        if observation is None:
            raise InputError("no shot stands out from the noise, or an input is reversed")
        return calibrate(observation, section)
    except OSError as error:
        raise InputError(f"the calibration {path} cannot be read: {error.strerror}") from error
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"the calibration {path} is unusable: {cause}") from error


def calibrate(observation: Observation, section: Section) -> Belief:
    """Return the belief after a calibration shot. Its own ballast is fitted, then forgotten."""
    candidates = [(TEST_SHUNT, prior) for prior in calibration_priors()]
    diagnosis = diagnose(observation, section, [*candidates, (BREAK, uncalibrated())])
    wanted = f"a {TEST_SHUNT_OHM:g} Ω shunt at {1e3 * section.length_km:g} m"
    if diagnosis.condition != "short":
        raise InputError(
            f"it does not fit {wanted}; check the shunt, the inputs' order and scale, and the "
            "settings"
        )
    belief = diagnosis.learned()
    if not _PLAUSIBLE_SCALE[0] < belief.scale < _PLAUSIBLE_SCALE[1]:
        raise InputError(
            f"with {wanted}, the rails would have {belief.scale:.2f} times the usual impedance; "
            "check the length, the shunt's place and the scale"
        )
    return belief.with_drift()


def _energy(samples: Samples) -> float:
    return float(samples.var(axis=1, dtype=np.float64).sum() * samples.shape[1])


def _read(path: Path, signal: Signal) -> tuple[Samples, float]:
    recording = open_recording(path, ReadOptions(rate_hz=signal.rate_hz))
    if recording.channels != signal.inputs:
        raise InputError(f"expected {signal.inputs} channel(s), but it has {recording.channels}")
    if recording.samples > MAX_CALIBRATION_SAMPLES:
        raise InputError(f"it has over {MAX_CALIBRATION_SAMPLES} samples; one shot is enough")
    is_scaled = any(factor != 1 for factor in signal.scale)
    samples = (recording if is_scaled else recording.in_units()).read_all()
    if recording.missing or not np.isfinite(samples).all():
        raise InputError("samples are missing, or are not numbers")
    if recording.full_scale and np.mean(np.abs(samples) >= 0.999 * recording.full_scale) > 0.005:
        raise InputError("it is clipped")
    return samples * np.array(signal.scale, dtype=np.float32)[:, None], recording.rate_hz

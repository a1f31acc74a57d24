"""A user's labelled recordings as examples, split by recording so that no test is a near copy."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Settings
from railwatch.analysis.offline import Analysis, analyse_recording
from railwatch.documents import load_document
from railwatch.dsp.buffers import Tape
from railwatch.errors import InputError
from railwatch.kinds.trc import KIND
from railwatch.kinds.trc.distortions import AFTER_TRAIN_S, BEFORE_TRAIN_S
from railwatch.kinds.trc.health import loads
from railwatch.kinds.trc.models import DISTORTIONS
from railwatch.kinds.trc.settings import TrcSettings
from railwatch.kinds.trc.training import TEST, TRAINING, VALIDATION, joined
from railwatch.kinds.trc.window import Reading, WindowReader
from railwatch.learning.network import Examples
from railwatch.recordings import ReadOptions, open_recording

Label = Literal["sound", "pulses_lost", "extra_pulses", "interference", "spikes"]

# So that a long recording does not outweigh the others.
_MAX_WINDOWS = 200
# Recordings with the same label are dealt in this order: 60, 20 and 20 %.
_DEAL = (TRAINING, VALIDATION, TEST, TRAINING, TRAINING)


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


class Entry(Settings):
    """A recording, or a stretch of one, and what it shows."""

    file: Path
    label: Annotated[frozenset[Label], BeforeValidator(_as_list)] = frozenset()
    health: float | None = Field(None, ge=0, le=1)
    start_s: float = Field(0.0, ge=0)
    end_s: float | None = None
    channel: int = Field(1, ge=1)
    scale: float = 1.0
    rate_hz: float | None = Field(None, gt=0)
    settings: TrcSettings = TrcSettings()

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.label and self.health is None:
            raise ValueError("expected a label, a health, or both")
        if "sound" in self.label and len(self.label) > 1:
            raise ValueError("expected either sound or distortions as the label")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("expected end_s after start_s")
        return self


class _Labels(Settings):
    version: Literal[1] = 1
    recordings: tuple[Entry, ...] = Field(min_length=1)


@dataclass(frozen=True)
class Stretch:
    """An entry's windows."""

    entry: Entry
    # Of the file's content, so that a copy under another name is the same recording.
    digest: str
    readings: Sequence[Reading]


def read_labelled(path: Path) -> list[Stretch]:
    """Read the labels, and measure each recording that they name."""
    stretches = []
    for entry in load_document(path, _Labels).recordings:
        file = path.parent / str(entry.file).replace("\\", "/")
        recording = open_recording(file, ReadOptions(rate_hz=entry.rate_hz))
        try:
            analysis = analyse_recording(
                KIND, entry.settings, recording, inputs=[entry.channel], scale=[entry.scale]
            )
            readings = list(_clear_windows(entry, analysis))
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
        if not readings:
            raise InputError(f"{file}: the labelled stretch has no window clear of trains")
        with file.open("rb") as content:
            stretches.append(
                Stretch(entry, hashlib.file_digest(content, "sha256").hexdigest(), readings)
            )
    return stretches


def _clear_windows(entry: Entry, analysis: Analysis) -> Iterator[Reading]:
    fields, rate_hz = analysis.summary.fields, analysis.signal.rate_hz
    if not analysis.summary.conclusive:
        raise InputError(" ".join(analysis.summary.warnings))
    reader = WindowReader(rate_hz, fields["carrier_hz"], fields["keying_hz"])
    unusable = [
        (finding.start_s - BEFORE_TRAIN_S, finding.end_s + AFTER_TRAIN_S)
        for finding in analysis.findings
        if finding.type == "occupied" or finding.type in DATA_ADVICE
    ]
    last_s = min(entry.end_s or analysis.duration_s, analysis.duration_s)
    step = max(reader.hop, round((last_s - entry.start_s) * rate_hz / _MAX_WINDOWS))
    first, tape = round(entry.start_s * rate_hz), Tape(np.empty(0, np.float32))
    for block in analysis.blocks():
        if block.first_sample != tape.end:
            tape.reset()
            tape.first = block.first_sample
        tape.forget_before(first)
        tape.extend(block.samples[0])
        while first + reader.length <= min(tape.end, last_s * rate_hz):
            start_s, end_s = first / rate_hz, (first + reader.length) / rate_hz
            if not any(start_s < to_s and from_s < end_s for from_s, to_s in unusable):
                yield reader.read(tape.between(first, first + reader.length))
            first += step


def split(stretches: Sequence[Stretch], seed: int) -> list[list[Stretch]]:
    """Deal whole recordings to training, validation and test, each label on its own."""
    recordings = defaultdict(list)
    for stretch in stretches:
        recordings[stretch.digest].append(stretch)
    groups = defaultdict(list)
    for digest in sorted(recordings):
        labels = frozenset().union(*(stretch.entry.label for stretch in recordings[digest]))
        groups[tuple(sorted(labels))].append(recordings[digest])
    parts: list[list[Stretch]] = [[], [], []]
    random = np.random.default_rng(seed)
    for _, group in sorted(groups.items()):
        for turn, index in enumerate(random.permutation(len(group))):
            parts[_DEAL[turn % len(_DEAL)]] += group[index]
    if not all(parts):
        raise InputError(
            "expected at least three different recordings with the same label: one each to train, "
            "to validate and to test"
        )
    return parts


def classifier_examples(stretches: Sequence[Stretch]) -> Examples:
    """Return each window's features with its recording's label."""
    return joined(
        [
            Examples(
                np.array([reading.features for reading in stretch.readings]),
                np.tile(
                    [float(name in stretch.entry.label) for name in DISTORTIONS],
                    (len(stretch.readings), 1),
                ),
            )
            for stretch in stretches
        ]
    )


def rated_examples(stretches: Sequence[Stretch]) -> Examples:
    """Return each window's loads with its recording's health."""
    rows = [
        (
            *loads(stretch.entry.settings, reading.level_with_floor_v, 0.0, reading),
            stretch.entry.health,
        )
        for stretch in stretches
        for reading in stretch.readings
    ]
    table = np.array(rows, float)
    return Examples(table[:, :-1], table[:, -1])

"""Writes a simulated line as recordings, with the truth and a configuration that replays them."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from railwatch.config import LineConfig
from railwatch.outputs import check_outputs
from railwatch.recordings import write_wav
from railwatch.simulation.line import SimulatedChannel, covered_by, simulate_line

TRUTH_VERSION = 1


def export_line(
    line: LineConfig, folder: Path, duration_s: float, inputs: Sequence[Path] = ()
) -> list[Path]:
    """Write one float WAV per channel, `truth.json` and `line.yaml`. Return the recordings."""
    channels = simulate_line(line)
    folder.mkdir(parents=True, exist_ok=True)
    replay = line.model_dump(mode="json", exclude_unset=True)
    entries = [entry for section in replay["sections"] for entry in section["channels"]]
    files = [folder / _file_name(number, made) for number, made in enumerate(channels, start=1)]
    earlier = _earlier_files(folder)
    outputs = [*files, folder / "truth.json", folder / "line.yaml"]
    check_outputs(outputs, inputs, lambda path: path.name in earlier)
    truths = []
    for file, simulated, entry in zip(files, channels, entries, strict=True):
        write_wav(file, simulated.rate_hz, simulated.inputs, simulated.blocks(duration_s))
        entry.update(file=file.name, scale=1, inputs=list(range(1, simulated.inputs + 1)))
        for key, value in simulated.channel.settings:
            if isinstance(value, Path):
                entry["settings"][key] = str(value.resolve())
        truths.append({"file": file.name} | _truth(simulated, duration_s))
    truth: dict[str, Any] = {"version": TRUTH_VERSION, "simulated": True, "duration_s": duration_s}
    truth["causes"] = [
        {
            "type": cause.type,
            "sections": covered_by(cause, line),
            "start_s": cause.start_s,
            "end_s": min(cause.end_s or duration_s, duration_s),
        }
        for cause in line.simulation.causes
        if cause.start_s < duration_s
    ]
    (folder / "truth.json").write_text(
        json.dumps(truth | {"channels": truths}, indent=2, ensure_ascii=False) + "\n", "utf-8"
    )
    (folder / "line.yaml").write_text(
        yaml.safe_dump(replay, allow_unicode=True, sort_keys=False), "utf-8"
    )
    return files


def _file_name(number: int, simulated: SimulatedChannel) -> str:
    """Ids are free text. The number keeps names apart once they are made safe for a file."""
    name = re.sub(r"\W+", "-", f"{number:02} {simulated.section.id} {simulated.channel.id}")
    return f"{name[:80]}.wav"


def _earlier_files(folder: Path) -> set[str]:
    """Return what an earlier simulation wrote here, which may be replaced."""
    try:
        truth = json.loads((folder / "truth.json").read_bytes())
        names = {channel["file"] for channel in truth["channels"]}
        return names | {"truth.json", "line.yaml"} if truth["simulated"] else set()
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _truth(simulated: SimulatedChannel, duration_s: float) -> dict[str, Any]:
    scene = simulated.scene
    entries_s = np.arange(min(scene.first_train_s, duration_s), duration_s, scene.headway_s)
    return {
        "section": simulated.section.id,
        "channel": simulated.channel.id,
        "kind": simulated.channel.kind,
        "trains": [
            {"start_s": max(start_s, 0.0), "end_s": min(start_s + scene.passage_s, duration_s)}
            for start_s in entries_s.round(3).tolist()
            if start_s + scene.passage_s > 0
        ],
        "faults": [
            {"type": fault.type, "start_s": fault.start_s, "end_s": min(fault.end_s, duration_s)}
            for fault in scene.faults
            if fault.start_s < duration_s
        ],
    }

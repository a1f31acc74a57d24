"""The account of a coded circuit's recording."""

from collections import Counter
from collections.abc import Sequence

from railwatch.analysis.kind import Signal
from railwatch.analysis.level_summary import LevelAccount
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Summary
from railwatch.kinds.alsn.coded.settings import CodedSettings
from railwatch.kinds.alsn.codes import TRANSMITTER_NAMES
from railwatch.kinds.alsn.cycle_account import CycleAccount

_NEVER_CLEAR = (
    "The section never reads clear. If no train stood on it, check --scale, --carrier and "
    "--transmitter, then the circuit itself."
)


def summarise(
    settings: CodedSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Say which codes reached the relay, and at what level."""
    level = LevelAccount(settings.level(), rows, findings)
    cycles = CycleAccount(rows, "pulse_v", "level_v", "Level, V")
    clear = [row for row in cycles.read if "level_v" in row.values]
    sources = Counter((row.values["carrier_hz"], row.values["transmitter"]) for row in clear)
    carrier_hz, transmitter = max(
        sources, key=sources.__getitem__, default=(settings.carrier_hz, settings.transmitter)
    )
    clear_s = {row.start_s for row in clear}
    headline = "The circuit's own code was not found"
    if clear:
        headline = f"{TRANSMITTER_NAMES[str(transmitter)].english} at {carrier_hz:g} Hz"
    fields = {"carrier_hz": carrier_hz, "transmitter": transmitter, "cycles": cycles.objects()}
    return Summary(
        f"{headline}: {level.clause()}.",
        fields | level.fields(),
        [*level.facts("Level inside pulses"), ("Cycles read", cycles.counts() or "none")],
        tables=cycles.tables(),
        plots=[*level.plots("Level inside pulses"), *cycles.interval_plots(settings.timing())],
        spans=[*(s for s in cycles.spans() if s.start_s in clear_s), *level.spans],
        warnings=[_NEVER_CLEAR] if rows and level.level is None else [],
        conclusive=level.level is not None,
        title="Coded track circuit check",
        input_names=("Relay",),
    )

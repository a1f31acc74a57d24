"""Proves that a kind keeps its contract. It needs no test framework."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import msgspec
import numpy as np
import numpy.typing as npt

from railwatch.analysis.held import joined_rows
from railwatch.analysis.kind import Kind, Samples, Settings, Signal
from railwatch.analysis.results import Output
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.analysis.state import decode_state, encode_state
from railwatch.api.analysing import analyze
from railwatch.kinds import load_kind
from railwatch.line.advice import LINE_ADVICE

__all__ = ["check_kind"]

_SIMULATED_S, _TRAIN_S, _PASSAGE_S, _FAULT_S = 60.0, 12.0, 10.0, 28.0
# The batches' lengths in seconds, between which come batches of no sample and of one.
_UNEVEN_S = (0.137, 2.9, 0.013, 0.71, 1.618)
# Sums that are taken in another order differ in their last digits.
_TOLERANCE = 1e-6
_KEYWORDS = set(analyze.__kwdefaults__ or ())


def check_kind(
    kind: Kind[Any] | str,
    samples: npt.ArrayLike | None = None,
    rate_hz: float | None = None,
    **settings: Any,
) -> None:
    """Raise AssertionError, naming the first difference, unless the kind keeps its contract.

    Measurements and findings must depend neither on how the signal is cut into batches nor on a
    save and restore between any two. Findings must close when the signal ends, and have advice.

    `samples` is shaped (n,) or (n, inputs), and should hold a fault. Without it, the kind's
    simulator plays a minute with a train and a fault. `settings` are the kind's own.

    >>> check_kind("trc", carrier_hz=480, keying_hz=8)
    """
    kind = load_kind(kind) if isinstance(kind, str) else kind
    chosen = kind.settings(**settings)
    signal, played = _signal(kind, chosen, samples, rate_hz)
    played.flags.writeable = False
    second = max(1, round(signal.rate_hz))
    uneven = [0, 1, *(math.ceil(seconds * signal.rate_hz) for seconds in _UNEVEN_S)]

    def run(sizes: Iterable[int], restore: bool = False) -> Output:
        return _run(kind, chosen, signal, _batches(played, sizes), restore)

    expected = run([second])
    _require(expected.measurements, "the signal gave no measurement, so it proves nothing")
    for what, output in (
        ("how the signal is cut into batches", run(uneven)),
        ("a save and restore", run([second], restore=True)),
    ):
        difference = next(_differences(*map(msgspec.to_builtins, (expected, output))), None)
        _require(not difference, f"the results depend on {what}: {difference}")
    _check_names(kind, expected)
    kind.summarise(chosen, signal, expected.measurements, expected.findings)
    kind.summarise(chosen, signal, [], [])


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise AssertionError(otherwise)


def _signal(
    kind: Kind[Any], settings: Settings, samples: npt.ArrayLike | None, rate_hz: float | None
) -> tuple[Signal, Samples]:
    if samples is not None:
        if rate_hz is None:
            raise TypeError("samples need a rate_hz")
        played = np.array(np.transpose(samples), dtype=np.float32, ndmin=2)
        return Signal(rate_hz, len(played)), played
    if kind.simulator is None:
        raise TypeError(f"{kind.name} has no simulator, so give samples and rate_hz")
    simulator = kind.simulator
    faults = tuple(PlantedFault(name, _FAULT_S) for name in simulator.faults[:1])
    source = simulator.create(settings, Scene(1, _TRAIN_S, passage_s=_PASSAGE_S, faults=faults))
    played = source(0, round(_SIMULATED_S * simulator.rate_hz))
    return Signal(simulator.rate_hz, simulator.inputs), played


def _batches(samples: Samples, sizes: Iterable[int]) -> Iterator[Samples]:
    first = 0
    for size in cycle(sizes):
        if first >= samples.shape[1]:
            return
        batch = np.ascontiguousarray(samples[:, first : first + size])
        batch.flags.writeable = False
        yield batch
        first += size


def _run(
    kind: Kind[Any], settings: Settings, signal: Signal, batches: Iterable[Samples], restore: bool
) -> Output:
    analyser, outputs = kind.create(settings, signal), []
    for batch in batches:
        outputs.append(analyser.feed(batch).plain())
        if restore:
            saved = encode_state(analyser.state())
            analyser = kind.create(settings, signal)
            analyser.restore(decode_state(saved))
    outputs.append(analyser.end_run().plain())
    _require(not any(item.open for item in outputs[-1].findings), "end_run left a finding open")
    closed = [item for output in outputs for item in output.findings if not item.open]
    closed.sort(key=lambda item: (item.start_s, item.type, item.cause or ""))
    rows = [row for output in outputs for row in output.measurements]
    return Output(joined_rows(rows) if kind.logged else rows, closed)


def _differences(one: Any, other: Any, place: str = "") -> Iterator[str]:
    if isinstance(one, dict) and isinstance(other, dict):
        for key in one | other:
            yield from _differences(one.get(key), other.get(key), f"{place}.{key}".lstrip("."))
    elif isinstance(one, list) and isinstance(other, list):
        for index, pair in enumerate(zip(one, other, strict=False)):
            yield from _differences(pair[0], pair[1], f"{place}[{index}]")
        if len(one) != len(other):
            yield f"{place} has {len(one)} items, then {len(other)}"
    elif isinstance(one, float) and isinstance(other, float):
        if not math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE**2):
            yield f"{place} is {one!r}, then {other!r}"
    elif one != other:
        yield f"{place} is {one!r}, then {other!r}"


def _check_names(kind: Kind[Any], output: Output) -> None:
    # A simulator may also plant what only a whole line shows.
    planted = set(kind.simulator.faults if kind.simulator else ()) - set(LINE_ADVICE)
    found = {(item.type, item.cause) for item in output.findings}
    for name, cause in found | {(name, None) for name in planted}:
        _require({name, f"{name}.{cause}"} & set(kind.advice), f"{name} has no advice")
    for name in kind.settings.model_fields:
        _require(name not in _KEYWORDS, f"{name} is a keyword of railwatch.analyze, so no setting")
    for name in kind.gauges:
        _require(re.fullmatch(r"\w+", name, re.ASCII), f"{name!r} cannot be a metric's name")
    _require(not kind.trend or kind.trend.value in kind.gauges, "the trend's value is no gauge")
    _require(
        any(kind.judged(row.values) for row in output.measurements),
        "no row counts as judged: give rows a `health`, or set the kind's `judged`",
    )

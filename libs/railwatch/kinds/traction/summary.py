"""The account of a traction recording: a protocol of a rolling-stock compatibility test."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.judgement import CONCLUSIVE_SHARE
from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Mark, Outcome, Plot, Span, Summary, Table
from railwatch.circuit.bands import Band
from railwatch.kinds.traction.bond import bond_plot
from railwatch.kinds.traction.findings import HARMONIC
from railwatch.kinds.traction.settings import TractionSettings
from railwatch.wording import Text

# Above this share of the sampling rate, a recorder's anti-alias filter usually takes its toll.
_FLAT_SHARE_OF_RATE = 0.45
# With less current than this, the recording shows nothing about a train.
_MIN_TEST_CURRENT_A = 2.0
_WRONG_SUPPLY_RATIO, _WRONG_SUPPLY_A = 10.0, 20.0
_BANDS_PLOTTED = 5
_VERDICTS = {
    "pass": "Harmonics: pass",
    "fail": "Harmonics: fail",
    "incomplete": "Harmonics: no violation found, but the test is incomplete",
}
_MARKS: dict[str, Mark] = {"pass": "sound", "fail": "critical", "not measured": "unknown"}
_ASSUMED = Text(
    "AC traction was assumed, so the bands from 40 to 60 Hz were not judged. Give --traction to "
    "say which it is."
)


@dataclass(frozen=True)
class _BandResult:
    band: Band
    # None when the band was not measured.
    current_a: float | None
    frequency_hz: float | None
    violations: Sequence[Finding]
    # A band is quiet when no train draws power, and that is no pass.
    under_load: bool

    @property
    def verdict(self) -> str:
        if self.violations:
            return "fail"
        return "pass" if self.under_load and self.current_a is not None else "not measured"

    @property
    def share(self) -> float:
        return (self.current_a or 0.0) / self.band.limit_a

    @property
    def longest_s(self) -> float:
        return max((found.end_s - found.start_s for found in self.violations), default=0.0)


def carries_current(values: Mapping[str, Any]) -> bool:
    """Tell whether a row shows anything about a train."""
    return bool(values["traction_a"] >= _MIN_TEST_CURRENT_A)


def summarise(
    settings: TractionSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Give every band's highest current and verdict, and say what was not tested."""
    rows = [row for row in rows if not row.values.get("clipped")]
    violations = [finding for finding in findings if finding.type == HARMONIC]
    results = [_band_result(band, rows, violations) for band in settings.bands()]
    uncovered = [band for band in settings.bands() if band.min_rate_hz > signal.rate_hz]
    doubts = list(_doubts(settings, rows, findings))
    verdict: Outcome = "fail" if violations else "incomplete" if doubts or uncovered else "pass"
    return Summary(
        headline=_headline(results, _highest(rows, "asymmetry_percent"), settings),
        fields={
            "traction": settings.traction,
            "verdict": verdict,
            **{n: _highest(rows, n) for n in ("fundamental_a", "dc_a", "asymmetry_percent")},
            "bands": [_band_fields(result, result.band not in uncovered) for result in results],
        },
        facts=_facts(settings, signal, rows),
        tables=[_band_table(results), *([_violation_table(violations)] if violations else [])],
        plots=list(_plots(settings, results, rows)) if rows else [],
        spans=[
            Span(found.start_s, found.end_s, f"{found.cause} Hz", "red") for found in violations
        ],
        warnings=[*_rate_warnings(settings.bands(), uncovered, signal.rate_hz), *doubts],
        conclusive=not doubts,
        verdict=_VERDICTS[verdict],
        outcome=verdict,
        protocol=True,
        assumptions=[] if "traction" in settings.model_fields_set else [_ASSUMED.format()],
        subject=[
            ("Vehicle", settings.vehicle or "not given (--vehicle)"),
            *([("Tested", settings.tested_at)] if settings.tested_at else []),
        ],
        title="Traction current test",
    )


def _band_result(
    band: Band, rows: Sequence[Measurement], violations: Sequence[Finding]
) -> _BandResult:
    worst = max((row.values for row in rows), key=lambda v: v.get(band.value_name, 0), default={})
    own = [found for found in violations if found.cause == band.label]
    loaded = any(carries_current(row.values) for row in rows)
    return _BandResult(
        band, worst.get(band.value_name), worst.get(band.frequency_name), own, loaded
    )


def _highest(rows: Sequence[Measurement], name: str) -> float | None:
    return max((row.values[name] for row in rows if name in row.values), default=None)


def _doubts(
    settings: TractionSettings, rows: Sequence[Measurement], findings: Sequence[Finding]
) -> Iterator[str]:
    """Yield the reasons why a recording without a violation still does not pass."""
    if not rows:
        yield "No unbroken, unclipped part of the recording is long enough to be judged."
        return
    if any(finding.type in DATA_ADVICE for finding in findings):
        yield "Part of the recording could not be judged, so the test is not complete."
    currents_a = {"ac": _highest(rows, "fundamental_a") or 0, "dc": _highest(rows, "dc_a") or 0}
    other = "dc" if settings.traction == "ac" else "ac"
    if currents_a[other] > max(
        _WRONG_SUPPLY_A, _WRONG_SUPPLY_RATIO * currents_a[settings.traction]
    ):
        yield f"The current looks like {other.upper()} traction: if so, use --traction {other}."
    elif (share := np.mean([carries_current(row.values) for row in rows])) < CONCLUSIVE_SHARE:
        yield (
            f"The traction current stays under {_MIN_TEST_CURRENT_A:g} A for "
            f"{100 * (1 - share):.0f} % of the time. Check that --scale gives amperes, and that "
            "the train was drawing power."
        )


def _rate_warnings(bands: list[Band], uncovered: list[Band], rate_hz: float) -> Iterator[str]:
    if uncovered:
        yield (
            f"A sampling rate of {rate_hz:g} Hz cannot cover the bands {_labels(uncovered)} Hz, "
            f"which were not judged. They need at least {uncovered[-1].min_rate_hz:g} Hz."
        )
    flat_hz = _FLAT_SHARE_OF_RATE * rate_hz
    if near := [band for band in bands if band.high_hz > flat_hz and band not in uncovered]:
        yield (
            f"Near half the sampling rate a recorder's anti-alias filter may make {_labels(near)} "
            "Hz read low."
        )


def _labels(bands: Sequence[Band]) -> str:
    return ", ".join(band.label for band in bands)


def _headline(
    results: Sequence[_BandResult], asymmetry_percent: float | None, settings: TractionSettings
) -> str:
    measured = [result for result in results if result.verdict != "not measured"]
    if not measured:
        return "No band could be judged."
    if failed := [result.band for result in measured if result.violations]:
        text = f"The current is over the limit for too long at {_labels(failed)} Hz"
    else:
        worst = max(measured, key=lambda result: result.share)
        text = (
            f"{len(measured)} of {len(results)} bands were judged and keep their limits; the "
            f"nearest is {worst.band.label} Hz at {worst.share:.0%} of its limit"
        )
    if asymmetry_percent is not None:
        text += f"; the asymmetry reaches {asymmetry_percent:.1f}%"
        if asymmetry_percent > settings.max_asymmetry_percent:
            text += ", which is over the track's limit and no part of the vehicle's test"
    return f"{text.replace('%', ' %')}."


def _band_fields(result: _BandResult, covered: bool) -> dict[str, Any]:
    return {
        "low_hz": result.band.low_hz,
        "high_hz": result.band.high_hz,
        "limit_a": result.band.limit_a,
        "covered": covered,
        "current_a": result.current_a,
        "frequency_hz": result.frequency_hz,
        "violations": len(result.violations),
        "longest_s": round(result.longest_s, 3),
        "verdict": result.verdict,
    }


def _facts(
    settings: TractionSettings, signal: Signal, rows: Sequence[Measurement]
) -> list[tuple[str, str]]:
    supply_a = _highest(rows, "dc_a" if settings.traction == "dc" else "fundamental_a")
    facts = [
        ("Supply", "DC" if settings.traction == "dc" else "AC, 50 Hz"),
        ("Current judged", "The sum of both rails" if signal.inputs == 2 else "One channel"),
        ("Rule", f"No band's RMS over its limit for more than {settings.max_duration_s:g} s"),
        ("Time judged", f"{sum(row.end_s - row.start_s for row in rows):.1f} s"),
        ("Highest traction current", "not measured" if supply_a is None else f"{supply_a:.1f} A"),
    ]
    if (percent := _highest(rows, "asymmetry_percent")) is not None:
        limit = f"limit {settings.max_asymmetry_percent:g} %"
        facts.append(("Highest asymmetry", f"{percent:.1f} % ({limit}; judges the track only)"))
    elif signal.inputs == 2:
        facts.append(("Asymmetry", f"not judged under {settings.min_asymmetry_current_a:g} A"))
    return facts


def _band_table(results: Sequence[_BandResult]) -> Table:
    return Table(
        "Bands († the limit was not checked against a standard)",
        ("Band, Hz", "Limit, A", "Held, A", "At, Hz", "Of limit", "Over for, s", "Result"),
        [
            (
                result.band.label,
                f"{result.band.limit_a:g}{' †' if result.band.unchecked else ''}",
                "—" if result.current_a is None else f"{result.current_a:.3f}",
                "—" if result.frequency_hz is None else f"{result.frequency_hz:.1f}",
                "—" if result.current_a is None else f"{100 * result.share:.0f} %",
                f"{result.longest_s:.2f}" if result.violations else "—",
                result.verdict,
            )
            for result in results
        ],
        marks=[_MARKS[result.verdict] for result in results],
    )


def _violation_table(violations: Sequence[Finding]) -> Table:
    return Table(
        "Violations",
        ("Start, s", "Duration, s", "Frequency, Hz", "Current, A", "Limit, A"),
        [
            (
                f"{found.start_s:.2f}",
                f"{found.end_s - found.start_s:.2f}",
                f"{found.details['frequency_hz']:.1f}",
                f"{found.measured:.3f}",
                f"{found.limit:g}",
            )
            for found in violations
        ],
        in_terminal=False,
    )


def _plots(
    settings: TractionSettings, results: Sequence[_BandResult], rows: Sequence[Measurement]
) -> Iterator[Plot]:
    times_s = np.array([(row.start_s + row.end_s) / 2 for row in rows])

    def curve(label: str, name: str, factor: float = 1.0) -> Curve:
        return Curve(label, times_s, [factor * row.values.get(name, np.nan) for row in rows])

    measured = [result for result in results if result.current_a is not None]
    nearest = [result.band for result in sorted(measured, key=lambda r: -r.share)[:_BANDS_PLOTTED]]
    shares = [curve(f"{b.label} Hz", b.value_name, 100 / b.limit_a) for b in nearest]
    yield Plot("The bands nearest their limits", "Time, s", "% of limit", shares, [("Limit", 100)])
    supply = curve("DC", "dc_a") if settings.traction == "dc" else curve("50 Hz", "fundamental_a")
    yield Plot("Traction current", "Time, s", "A", [supply])
    if (percent := _highest(rows, "asymmetry_percent")) is not None:
        limits = [("Limit", settings.max_asymmetry_percent)]
        yield Plot("Asymmetry", "Time, s", "%", [curve("Measured", "asymmetry_percent")], limits)
        yield bond_plot(percent)

"""What a line's results topic holds, and what an undisturbed offline run says that it should."""

from collections import defaultdict

import msgspec
import pytest

from railwatch.analysis.kind import Signal
from railwatch.analysis.runner import Runner
from railwatch.kinds import load_kind
from railwatch.simulation import simulate_line
from railwatch_services.streaming.results import decode_result
from railwatch_services.streaming.topics import Topics


def read_streams(broker, line):
    """Return each channel's streams of results as a reader takes them, and how many it drops."""
    channels, repeats = defaultdict(dict), 0
    for record in broker.read(Topics(line.line).results):
        result = decode_result(record.value)
        stream = channels[result.section, result.channel].setdefault(result.stream, [])
        if stream and result.sequence <= stream[-1].sequence:
            repeats += 1
        else:
            stream.append(result)
    return {name: list(streams.values()) for name, streams in channels.items()}, repeats


def has_ended(broker, line, streams=1):
    channels, _ = read_streams(broker, line)
    ended = [found for found in channels.values() if len(found) == streams and found[-1][-1].last]
    return len(ended) == len(list(line.channels()))


def closed_findings(results):
    """Return the findings in order, timed from the stream's start. Each may close only once."""
    findings = [finding for result in results for finding in result.findings if not finding.open]
    opened = {finding.id for result in results for finding in result.findings}
    assert sorted(finding.id for finding in findings) == sorted(opened)
    return _listed(findings, results[0].start_s)


def same_findings(findings):
    """Return what `closed_findings` must equal, given dicts as `analyze` prints them."""
    rows = sorted(
        (f["type"], f.get("cause") or "", f["start_s"], f["end_s"], f["severity"], f["message"])
        for f in findings
    )
    return [pytest.approx(row, abs=1e-3) for row in rows]


def _listed(findings, origin_s):
    return sorted(
        (f.type, f.cause or "", f.start_s - origin_s, f.end_s - origin_s, f.severity, f.message)
        for f in findings
    )


def assert_equal_to_offline(broker, line):
    """Check every finding and row of a simulated line, and return the faults among them."""
    channels, _ = read_streams(broker, line)
    faults = set()
    for made in simulate_line(line):
        name = made.section.id, made.channel.id
        signal = Signal(made.rate_hz, made.inputs, made.channel.scale)
        runner = Runner(load_kind(made.channel.kind), made.channel.settings, signal)
        for number, results in enumerate(channels[name]):
            rows, findings = _offline(runner, made, samples=results[-1].sequence - 1)
            streamed = closed_findings(results)
            if number:
                restart = next(row for row in streamed if row[0].startswith("data_"))
                streamed.remove(restart)
            assert streamed == same_findings(findings), name
            assert [row.values for result in results for row in result.measurements] == rows, name
            faults |= {(name[0], f["type"]) for f in findings if f["severity"] != "info"}
    return faults


def _offline(runner, made, samples):
    size = round(made.rate_hz)
    outputs = [
        runner.feed(first, made.read(first, min(size, samples - first)))
        for first in range(0, samples, size)
    ]
    outputs.append(runner.finish())
    rows = [row.values for output in outputs for row in output.measurements]
    findings = [finding for output in outputs for finding in output.findings if not finding.open]
    as_json = msgspec.json.encode([rows, findings], enc_hook=lambda value: value.tolist())
    return msgspec.json.decode(as_json)

"""The fixed words of a report in each language, and how figures and users' text are written."""

import re

from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import Finding
from railwatch.wording import Language, Text, local_time, number_text

MARK_COLOURS = {
    "sound": "#1a7337",
    "unknown": "#41607f",
    "info": "#5b7fa6",
    "warning": "#b56a00",
    "critical": "#b3261e",
}
_WORDS = {
    "report": Text("Analysis report"),
    "protocol": Text("Test protocol"),
    "verdict": Text("Verdict"),
    "verdict_critical": Text("Fault: act now"),
    "verdict_warning": Text("Needs attention"),
    "verdict_unknown": Text("Could not be judged"),
    "verdict_doubt": Text("The values are implausible"),
    "verdict_partial": Text("No fault found, but part of the recording could not be judged"),
    "verdict_sound": Text("No fault found"),
    "critical": Text("Critical"),
    "warning": Text("Warning"),
    "info": Text("Note"),
    "actions": Text("What to do first"),
    "likely_cause": Text("Likely cause"),
    "check_first": Text("Check first"),
    "service": Text("Service"),
    "times": Text("{count} times; the worst at {when}"),
    "warnings": Text("Keep in mind"),
    "facts": Text("Results"),
    "waveform": Text("Waveform"),
    "findings": Text("Findings"),
    "finding": Text("Finding"),
    "severity": Text("Severity"),
    "when": Text("When"),
    "measured": Text("Measured"),
    "limit": Text("Limit"),
    "close_ups": Text("Around each finding"),
    "close_ups_cut": Text("Shown for {shown} of {count} findings, the worst of each type first."),
    "rows_cut": Text("{count} more rows are left out; --json and --csv give them all."),
    "show_rows": Text("Show {count} rows"),
    "spectrogram": Text("Spectrogram"),
    "wavelet_map": Text("Wavelet map (MODWPT)"),
    "not_judged": Text("not judged"),
    "time_from": Text("Time, s, from {moment}"),
    "time_axis": Text("Time, s"),
    "recording": Text("Recording"),
    "file": Text("File"),
    "format": Text("Format"),
    "length": Text("Length"),
    "part": Text("Part analysed"),
    "channel": Text("Channel"),
    "channels": Text("Channels"),
    "scale": Text("Scale"),
    "recorded": Text("Recorded"),
    "saved": Text("File saved"),
    "analysed": Text("Analysed"),
    "settings": Text("Limits and options"),
    "default": Text("default"),
    "tested_by": Text("Tested by"),
    "accepted_by": Text("Accepted by"),
    "signature": Text("name, signature, date"),
    "advisory": Text("Railwatch is advisory. It is not a safety-certified system."),
    "s": Text("s", "unit"),
    "hz": Text("Hz", "unit"),
    "db": Text("dB", "unit"),
}
# Terminal escapes, marks that reverse the direction of text, and undecodable bytes of a file name.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def words_in(language: Language) -> dict[str, str]:
    """Return the report's fixed words."""
    return {name: text[language] for name, text in _WORDS.items()}


def printable(text: str) -> str:
    """Replace the characters that would steer a terminal or break an encoder."""
    return _UNPRINTABLE.sub("\ufffd", text)


def period_text(analysis: Analysis, finding: Finding) -> str:
    """Say when a finding lasted: in seconds of the recording, and by its clock if it has one."""
    text = seconds_text(finding.start_s, finding.end_s, analysis.summary.language)
    if (origin_s := analysis.recording.start_s) is None:
        return text
    moments = (local_time(origin_s + time_s) for time_s in (finding.start_s, finding.end_s))
    return f"{text}, {'–'.join(dict.fromkeys(f'{moment:%H:%M:%S}' for moment in moments))}"


def seconds_text(start_s: float, end_s: float, language: Language) -> str:
    """Write a stretch of a recording."""
    decimals = 3 if end_s - start_s < 1 else 1
    ends = dict.fromkeys(number_text(time_s, language, decimals) for time_s in (start_s, end_s))
    return f"{'–'.join(ends)} {_WORDS['s'][language]}"

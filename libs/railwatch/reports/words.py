"""The fixed words of a report in each language, and how figures and users' text are written."""

import re

from railwatch.analysis.results import Finding
from railwatch.wording import Language, Text

_WORDS = {
    "report": Text("Analysis report"),
    "protocol": Text("Test protocol"),
    "verdict": Text("Verdict"),
    "verdict_critical": Text("Fault: act now"),
    "verdict_warning": Text("Needs attention"),
    "verdict_unknown": Text("Could not be judged"),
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
    "time_axis": Text("Time, s"),
    "recording": Text("Recording"),
    "file": Text("File"),
    "format": Text("Format"),
    "length": Text("Length"),
    "channel": Text("Channel"),
    "channels": Text("Channels"),
    "scale": Text("Scale"),
    "recorded": Text("Recorded"),
    "saved": Text("File saved"),
    "analysed": Text("Analysed"),
    "settings": Text("Limits and options"),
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


def period_text(finding: Finding, language: Language) -> str:
    """Say when a finding lasted, in seconds from the start of the recording."""
    digits = 3 if finding.end_s - finding.start_s < 1 else 1
    start, end = f"{finding.start_s:.{digits}f}", f"{finding.end_s:.{digits}f}"
    return f"{start if start == end else f'{start}–{end}'} {_WORDS['s'][language]}"

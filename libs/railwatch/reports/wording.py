"""The fixed words of a report in each language, and how figures and users' text are written."""

import re

from railwatch.analysis.advice import Language, Text
from railwatch.analysis.results import Finding

_WORDS = {
    "report": Text("Analysis report", "Звіт про аналіз"),
    "protocol": Text("Test protocol", "Протокол випробування"),
    "verdict": Text("Verdict", "Висновок"),
    "verdict_critical": Text("Fault: act now", "Несправність: потрібні негайні дії"),
    "verdict_warning": Text("Needs attention", "Потребує уваги"),
    "verdict_unknown": Text("Could not be judged", "Оцінити не вдалося"),
    "verdict_partial": Text(
        "No fault found, but part of the recording could not be judged",
        "Несправностей не виявлено, але частину запису оцінити не вдалося",
    ),
    "verdict_sound": Text("No fault found", "Несправностей не виявлено"),
    "critical": Text("Critical", "Критично"),
    "warning": Text("Warning", "Попередження"),
    "info": Text("Note", "Примітка"),
    "actions": Text("What to do first", "Що зробити насамперед"),
    "likely_cause": Text("Likely cause", "Імовірна причина"),
    "check_first": Text("Check first", "Що перевірити"),
    "service": Text("Service", "Служба"),
    "times": Text("{count} times; the worst at {when}", "випадків: {count}; найгірший: {when}"),
    "warnings": Text("Keep in mind", "Застереження"),
    "facts": Text("Results", "Результати"),
    "waveform": Text("Waveform", "Осцилограма"),
    "findings": Text("Findings", "Зауваження"),
    "finding": Text("Finding", "Зауваження"),
    "severity": Text("Severity", "Важливість"),
    "when": Text("When", "Час"),
    "measured": Text("Measured", "Виміряно"),
    "limit": Text("Limit", "Межа"),
    "close_ups": Text("Around each finding", "Сигнал навколо кожного зауваження"),
    "close_ups_cut": Text(
        "Shown for {shown} of {count} findings, the worst of each type first.",
        "Показано {shown} із {count} зауважень, насамперед найгірші кожного типу.",
    ),
    "rows_cut": Text(
        "{count} more rows are left out; --json and --csv give them all.",
        "Рядків не показано: {count}; повні дані дають --json і --csv.",
    ),
    "show_rows": Text("Show {count} rows", "Показати рядки ({count})"),
    "spectrogram": Text("Spectrogram", "Спектрограма"),
    "wavelet_map": Text("Wavelet map (MODWPT)", "Вейвлет-карта (MODWPT)"),
    "time_axis": Text("Time, s", "Час, с"),
    "recording": Text("Recording", "Запис"),
    "file": Text("File", "Файл"),
    "format": Text("Format", "Формат"),
    "length": Text("Length", "Тривалість"),
    "channel": Text("Channel", "Канал"),
    "channels": Text("Channels", "Канали"),
    "scale": Text("Scale", "Масштаб"),
    "recorded": Text("Recorded", "Час запису"),
    "saved": Text("File saved", "Файл збережено"),
    "analysed": Text("Analysed", "Час аналізу"),
    "settings": Text("Limits and options", "Межі та параметри"),
    "tested_by": Text("Tested by", "Випробування провів"),
    "accepted_by": Text("Accepted by", "Прийняв"),
    "signature": Text("name, signature, date", "прізвище, підпис, дата"),
    "advisory": Text(
        "Railwatch is advisory. It is not a safety-certified system.",
        "Railwatch має дорадчий характер і не є системою, сертифікованою з безпеки.",
    ),
    "s": Text("s", "с"),
    "hz": Text("Hz", "Гц"),
    "db": Text("dB", "дБ"),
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


def quantity_text(value: float | None, unit: str | None) -> str:
    """Write a figure to four significant digits, or nothing if there is none."""
    return "" if value is None else f"{float(f'{value:.4g}'):g} {unit or ''}".rstrip()

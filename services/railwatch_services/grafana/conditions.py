"""The condition of sections in PromQL. Each function takes the label matchers that choose them."""

from railwatch.wording import Text
from railwatch_services.grafana.panels import GREY, NOTE_VALUE, Style
from railwatch_services.grafana.words import DESK_DOWN

_UNKNOWN = Text("Unknown"), GREY
_NOT_JUDGED = 0.5

STATE = Style(
    colour=GREY,
    states={
        0: (Text("No fault"), "green"),
        _NOT_JUDGED: (Text("Not judged"), GREY),
        1: (Text("Silent"), GREY),
        2: (Text("Warning"), "orange"),
        3: (Text("Critical"), "red"),
    },
)
HEALTH = Style(decimals=2, colour="red", steps={0.5: "orange", 0.8: "green"}, states={-1: _UNKNOWN})
OCCUPANCY = Style(
    colour=GREY, states={-1: _UNKNOWN, 0: (Text("Clear"), "green"), 1: (Text("Train"), "blue")}
)

# Gives every position the same number of digits, so that it sorts as text.
_KM_OFFSET = 500_000


def silence(where: str) -> str:
    """1 for a section with a silent channel, and 0 for every other."""
    return f"max by (line, section) (railwatch_channel_silent{{{where}}})"


def state(where: str) -> str:
    """Each section's STATE. Open findings count too, in case the alerts service is down."""

    def with_fault(severity: str, rank: int) -> str:
        of_track = f'severity="{severity}", service!="monitoring"'
        alerts = " or ".join(_selector(m, where, of_track) for m in ("alerts_open", "alert_covers"))
        findings = f"railwatch_finding_severity{{{where}}} == {rank}"
        return f"{rank + 1} * group by (line, section) ({alerts} or {findings})"

    # Only the alerts service judges the whole line, so without it nothing is known to be sound.
    judged = f"{_selector('health', where)} and on (line) railwatch_work_overdue"
    sound = f"({silence(where)} and on (line, section) ({judged}))"
    other = f"clamp_min({silence(where)}, {_NOT_JUDGED})"
    return f"{with_fault('critical', 2)} or {with_fault('warning', 1)} or {sound} or {other}"


def known_health(where: str) -> str:
    """The lowest health of each section's channels, unless one of them is silent."""
    return f"min by (line, section) (railwatch_health{{{where}}}) unless {silence(where)} == 1"


def health(where: str) -> str:
    """Each section's HEALTH."""
    return f"({known_health(where)}) or {_unknown(where)}"


def occupancy(where: str) -> str:
    """Each section's OCCUPANCY."""
    return f"max by (line, section) (railwatch_occupied{{{where}}}) or {_unknown(where)}"


def tally(metric: str, where: str, lines: str = "", by: str = "", zero: str = "") -> str:
    """Add up a metric of the alerts service: zero if it has none, no data if it is down."""
    zeros = f"0 * sum by ({by}) ({zero or _desk_up(lines)})"
    everywhere = f"{zeros} unless on ({'line' if by else ''}) ({_desk_down(lines)})"
    return f"sum by ({by}) ({_selector(metric, where, lines)}) or ({everywhere})"


def listing(rows: str, lines: str, label: str, nothing: Text) -> str:
    """Add a row for each line whose alerts service is down, or that has nothing to list."""

    def note(query: str, text: Text) -> str:
        return f'label_replace({NOTE_VALUE} * ({query}), "{label}", "{text.english}", "", "")'

    empty = f"{_desk_up(lines)} unless on () ({rows})"
    return f"({rows}) or {note(_desk_down(lines), DESK_DOWN)} or {note(empty, nothing)}"


def in_order(query: str, where: str) -> str:
    """Give each section's series an `order` label, which rises by track and then by position."""
    starts = f"max by (line, section, track) (railwatch_section_start_km{{{where}}})"
    # With `by`, Prometheus 2.42 loses the labels after a range query's first step.
    places = f'count_values without () ("km", {starts} + {_KM_OFFSET})'
    order = f'label_join({places}, "order", " ", "track", "km")'
    return f"({query}) * on (line, section) group_left (order) {order}"


def _desk_up(lines: str) -> str:
    return f"group by (line) ({_selector('work_overdue', lines)})"


def _desk_down(lines: str) -> str:
    return f"group by (line) ({_selector('section_start_km', lines)}) unless {_desk_up(lines)}"


def _unknown(where: str) -> str:
    return f"0 * {silence(where)} - 1"


def _selector(metric: str, *matchers: str) -> str:
    return f"railwatch_{metric}{{{', '.join(filter(None, matchers))}}}"

"""The condition of sections in PromQL. Each function takes the label matchers that choose them."""

from railwatch_services.grafana.panels import GREY, Style

STATE = Style(
    colour=GREY,
    states={
        0: ("No fault", "green"),
        1: ("Silent", GREY),
        2: ("Warning", "orange"),
        3: ("Critical", "red"),
    },
)
HEALTH = Style(
    decimals=2, colour="red", steps={0.5: "orange", 0.8: "green"}, states={-1: ("Unknown", GREY)}
)
OCCUPANCY = Style(
    colour=GREY, states={-1: ("Unknown", GREY), 0: ("Clear", "green"), 1: ("Train", "blue")}
)

# Gives every position the same number of digits, so that it sorts as text.
_KM_OFFSET = 500_000


def silence(where: str) -> str:
    """1 for a section with a silent channel, and 0 for every other."""
    return f"max by (line, section) (railwatch_channel_silent{{{where}}})"


def state(where: str) -> str:
    """Each section's STATE. Open findings count too, in case the alerts service is down."""

    def with_fault(severity: str, rank: int) -> str:
        alerts = _selector("alerts_open", where, f'severity="{severity}", service!="monitoring"')
        findings = f"railwatch_finding_severity{{{where}}} == {rank}"
        return f"{rank + 1} * group by (line, section) ({alerts} or {findings})"

    return f"{with_fault('critical', 2)} or {with_fault('warning', 1)} or {silence(where)}"


def known_health(where: str) -> str:
    """The lowest health of each section's channels, unless one of them is silent."""
    return f"min by (line, section) (railwatch_health{{{where}}}) unless {silence(where)} == 1"


def health(where: str) -> str:
    """Each section's HEALTH."""
    return f"({known_health(where)}) or {_unknown(where)}"


def occupancy(where: str) -> str:
    """Each section's OCCUPANCY."""
    return f"max by (line, section) (railwatch_occupied{{{where}}}) or {_unknown(where)}"


def tally(metric: str, where: str, by: str = "", zero: str = "railwatch_work_overdue") -> str:
    """Add up a metric of the alerts service: zero if it has none, no data if it is down."""
    return f"sum by ({by}) (railwatch_{metric}{{{where}}}) or 0 * sum by ({by}) ({zero})"


def in_order(query: str, where: str) -> str:
    """Give each section's series an `order` label, which rises by track and then by position."""
    starts = f"max by (line, section, track) (railwatch_section_start_km{{{where}}})"
    # With `by`, Prometheus 2.42 loses the labels after a range query's first step.
    places = f'count_values without () ("km", {starts} + {_KM_OFFSET})'
    order = f'label_join({places}, "order", " ", "track", "km")'
    return f"({query}) * on (line, section) group_left (order) {order}"


def _unknown(where: str) -> str:
    return f"0 * {silence(where)} - 1"


def _selector(metric: str, *matchers: str) -> str:
    return f"railwatch_{metric}{{{', '.join(filter(None, matchers))}}}"

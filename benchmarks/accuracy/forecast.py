"""The forecast on a simulated year, beside fixed limits alone, and on 60-day logs."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from railwatch.line.forecast.outlook import HISTORY_DAYS, forecast_neighbours
from railwatch.line.forecast.warning import decline_warning
from railwatch.simulation.rain import wetness

LIMIT_V = 0.4
NEIGHBOURS = 12
WARM_UP_DAYS = 30
YEAR_DAYS = 365
REPAIR_AFTER_DAYS = 2
SHARES = {"sound": 0.55, "steady": 0.18, "accelerating": 0.17, "intermittent": 0.1}


@dataclass
class Section:
    """`due_day` is when the fair-weather level reaches the limit; `failed_day` when any does."""

    fault: str
    onset_day: float
    due_day: float
    hourly_v: np.ndarray
    dates: dict = field(default_factory=dict)
    flagged_days: list = field(default_factory=list)

    @property
    def failed_day(self):
        below = np.flatnonzero(self.hourly_v < LIMIT_V) / 24
        return next((day for day in below if day >= self.onset_day), None)


def wander(days, random, size, memory_days):
    """Return a slow random drift in each hour."""
    keep = np.exp(-1 / memory_days)
    drift = [random.normal()]
    for shock in random.normal(size=days):
        drift.append(keep * drift[-1] + np.sqrt(1 - keep**2) * shock)
    return size * np.interp(np.arange(24 * days) / 24, np.arange(days + 1), drift)


def weather(days, random):
    """Return a function that gives one section's share of its level in each hour."""
    day = np.arange(24 * days) / 24
    wet = wetness(24 * days, random)
    season = 0.04 * np.sin(2 * np.pi * (day / 365 + random.uniform()))

    def on_section():
        sensitivity = random.uniform(0.5, 1.5)
        patchy = np.clip(1 + wander(days, random, 0.2, 1), 0, None)
        own = wander(days, random, 0.008, 10) + random.normal(0, 0.012, len(day))
        passing = (1 - 0.18 * sensitivity * wet * patchy) * (
            1 + own + 0.01 * np.sin(2 * np.pi * day)
        )
        return 1 + sensitivity * season, passing

    return day, on_section


def simulated_section(fault, day, on_section, random):
    sound_v = random.uniform(0.6, 1.1)
    length = random.uniform(40, 200)
    onset = random.uniform(WARM_UP_DAYS, day[-1] - length - 5)
    progress = np.clip((day - onset) / length, 0, None)
    progress[day > onset + length + REPAIR_AFTER_DAYS] = 0
    if fault == "accelerating":
        growth = random.uniform(2, 5)
        progress = np.expm1(growth * progress) / np.expm1(growth)
    elif fault == "intermittent":
        # A loose bond lets go for a few hours, ever more often and further.
        starts = random.uniform(size=len(day)) < 0.02 * progress
        loose = np.convolve(starts, np.ones(3))[: len(day)] > 0
        progress = np.minimum(1.4 * progress, 1.2) * loose
    elif fault == "sound":
        progress, onset = 0 * progress, np.inf
    season, passing = on_section()
    fair_v = (sound_v - (sound_v - LIMIT_V) * progress) * season
    reached = day[fair_v <= LIMIT_V]
    return Section(fault, onset, reached[0] if len(reached) else onset + length, fair_v * passing)


def daily_levels(sections):
    """Return the medians and the lowest hours, shaped (sections, 2, days)."""
    hourly = np.array([section.hourly_v.reshape(-1, 24) for section in sections])
    return np.stack([np.median(hourly, axis=2), hourly.min(axis=2)], axis=1)


def forecast_on(levels, today):
    first = max(0, today - HISTORY_DAYS)
    days = np.arange(first, today) + 0.5 - today
    medians, lowest = levels[:, :, first:today].swapaxes(0, 1)
    return forecast_neighbours(days, medians, [LIMIT_V] * len(levels), lowest)


def simulate_year(lines, seed):
    random, everything = np.random.default_rng(seed), []
    for _ in range(lines):
        day, on_section = weather(WARM_UP_DAYS + YEAR_DAYS, random)
        faults = random.choice(list(SHARES), NEIGHBOURS, p=list(SHARES.values()))
        sections = [simulated_section(fault, day, on_section, random) for fault in faults]
        levels = daily_levels(sections)
        for today in range(WARM_UP_DAYS, WARM_UP_DAYS + YEAR_DAYS):
            for section, forecast in zip(sections, forecast_on(levels, today), strict=True):
                if forecast.status == "declining":
                    section.dates[today] = forecast
                if decline_warning(forecast, LIMIT_V, "V"):
                    section.flagged_days.append(today)
        everything += sections
    return everything


def print_year(sections):
    print(f"A simulated year of {len(sections)} sections\n")
    print(
        "| Fault | Sections | Flagged 7 days before the first reading below the limit "
        "| Median lead, days | Fixed limits alone: median lead before the fair-weather level fails "
        "| 90 % interval holds the truth |"
    )
    print("| --- " * 6 + "|")
    for fault in list(SHARES)[1:]:
        chosen = [s for s in sections if s.fault == fault and s.failed_day is not None]
        leads, covered = [], []
        for section in chosen:
            ahead = [d for d in section.flagged_days if section.onset_day <= d < section.failed_day]
            leads.append(section.failed_day - min(ahead, default=section.failed_day))
            covered += [
                f.earliest_days <= section.due_day - day <= (f.latest_days or np.inf)
                for day, f in section.dates.items()
                if section.onset_day <= day < section.due_day
            ]
        fixed = np.median([section.due_day - section.failed_day for section in chosen])
        coverage = f"{np.mean(covered):.0%} of {len(covered)}" if covered else "no dates"
        print(
            f"| {fault} | {len(chosen)} | {np.mean(np.array(leads) >= 7):.0%} "
            f"| {np.median(leads):.0f} | {fixed:.0f} | {coverage} |"
        )
    sound = [section for section in sections if section.fault == "sound"]
    print(
        f"\nOf {len(sound)} sound sections, {sum(bool(s.flagged_days) for s in sound)} were ever "
        f"flagged, and {sum(bool(s.dates) for s in sound)} ever got a date "
        f"({sum(len(s.dates) for s in sound)} of {len(sound) * YEAR_DAYS} section-days). "
        f"Fixed limits alarmed on {sum(s.hourly_v.min() < LIMIT_V for s in sound)} of them."
    )


def print_logs(count, seed):
    print("\n60-day logs with one steady decline that is 10 to 90 days from the limit\n")
    print("| Sections in the log | Dated within 25 % | Median error | Sound sections dated |")
    print("| --- " * 4 + "|")
    random = np.random.default_rng(seed)
    for size in (12, 3, 1):
        tally = defaultdict(list)
        for _ in range(count):
            day, on_section = weather(60, random)
            left, start_v = random.uniform(10, 90), random.uniform(0.7, 1.1)
            fair_v = [start_v - (start_v - LIMIT_V) * day / (60 + left)]
            fair_v += [np.full(len(day), random.uniform(0.6, 1.1)) for _ in range(max(1, size - 1))]
            levels = daily_levels([Section("", 0, 0, v * on_section()[1]) for v in fair_v])
            logs = [levels] if size > 1 else [levels[:1], levels[1:]]
            declining, *sound = [forecast for log in logs for forecast in forecast_on(log, 60)]
            tally["error"].append(abs((declining.days_to_limit or np.inf) / left - 1))
            tally["false"] += [forecast.days_to_limit is not None for forecast in sound]
        errors, false = np.array(tally["error"]), tally["false"]
        print(
            f"| {size} | {np.mean(errors <= 0.25):.1%} of {count} | {np.median(errors):.1%} "
            f"| {sum(false)} of {len(false)} |"
        )


if __name__ == "__main__":
    print_year(simulate_year(lines=20, seed=2026))
    print_logs(count=300, seed=2027)

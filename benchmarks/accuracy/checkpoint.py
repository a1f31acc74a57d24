"""The depot checkpoint on simulated rigs: `python -m benchmarks.accuracy.checkpoint [RIGS]`."""

import sys
from collections import Counter

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.kinds.alsn.checkpoint import KIND
from tests.checkpoint.rig import LAMPS, Rig
from tests.support.analysers import alarms, run_analyser

# What is planted, and the findings that it must give. None: it must fail, with no finding.
CASES = {
    "sound": set(),
    "flash of 20 ms": set(),
    "flash of 50 to 500 ms": {"flash"},
    "dark for 50 to 500 ms": {"flash"},
    "delay of 8 to 9.5 s": {"slow_change"},
    "wrong lamp": {"wrong_aspect"},
    "dead lamp": {"wrong_aspect"},
    "cut off": None,
}


def random_rig(seed: int) -> Rig:
    """Vary everything that differs between depots and between locomotives."""
    random = np.random.default_rng([7, seed])
    unlit = random.choice([0.0, 0.05, 0.3]) * random.uniform(0.8, 1.2, 5)
    # The dimmest lamp may read only 30 % above an unlit channel.
    least = max(0.3 * unlit.max(), 0.1)
    swing = least * random.choice([1, 2, 6]) ** random.uniform(0, 1, 5)
    rig = Rig(
        rate_hz=int(random.choice([400, 1000, 2205, 4000])),
        carrier_hz=float(random.choice([25, 50, 75])) + random.uniform(-0.1, 0.1),
        transmitter=str(random.choice(["kpt5", "kpt7"])),
        current_a=random.uniform(1.2, 2.1),
        is_free_running=bool(random.integers(2)),
        lead_s=float(random.choice([0, 0, 1.3, 6])),
        first_lamp=[None, "white", "red"][random.integers(3)],
        delays_s=dict(enumerate(random.uniform(5, 6, 7))),
        unlit=tuple(unlit),
        swing=tuple(swing),
        lag_s=float(random.choice([0, 0.02, 0.05])),
        ripple=float(random.choice([0, 0.3])),
        leak=float(random.choice([0, 0.03])),
        daylight=float(random.choice([0, 0.3])),
        noise=least * random.uniform(0, 0.04),
        hum_a=float(random.choice([0, 0.2])),
        seed=seed,
    )
    if random.random() < 0.25:
        # Shaded detectors of different makes: each has its own gain, and so its own scale.
        gains = 20 ** random.uniform(0, 1, 5)
        rig.unlit, rig.swing = tuple(gains * unlit), tuple(gains * swing)
        rig.leak = rig.daylight = 0.0
    return rig


def plant(rig: Rig, case: str) -> tuple[float | None, float]:
    """Spoil the rig. Return the flash's length, and how many seconds are recorded."""
    random = np.random.default_rng([8, rig.seed])
    step = int(random.integers(7))
    code, seconds, lamp = rig.programme[step]
    other = str(random.choice([name for name in LAMPS if name != lamp]))
    at_s = round(rig.starts_s[step] + random.uniform(7, 9), 2)
    length_s = 0.02 if case == "flash of 20 ms" else float(random.choice([0.05, 0.06, 0.1, 0.5]))
    if case.startswith(("flash", "dark")):
        lamps = [] if case.startswith("dark") else [other, lamp][: random.integers(1, 3)]
        rig.overrides = [(at_s, length_s, lamps)]
    elif case.startswith("delay"):
        rig.delays_s[step] = random.uniform(8, 9.5)
    elif case.endswith("lamp"):
        rig.programme[step] = code, seconds, other if case == "wrong lamp" else None
    recorded_s = rig.lead_s + random.uniform(5, 104) if case == "cut off" else rig.starts_s[-1]
    return length_s if CASES[case] == {"flash"} else None, recorded_s


def main(rigs: int) -> None:
    """Print how many tests were judged rightly, and the errors of the protocol's times."""
    right: Counter[str] = Counter()
    errors_ms: dict[str, list[float]] = {"delay after a code starts": [], "flash's length": []}
    for seed in range(rigs * len(CASES)):
        rig, case = random_rig(seed), list(CASES)[seed % len(CASES)]
        flash_s, recorded_s = plant(rig, case)
        output = run_analyser(KIND, rig.samples()[:, : int(recorded_s * rig.rate_hz)], rig.rate_hz)
        signal = Signal(rig.rate_hz, 6)
        fields = KIND.summarise(
            KIND.settings(), signal, output.measurements, output.findings
        ).fields
        verdict = "pass" if CASES[case] == set() else "fail"
        if fields["verdict"] != verdict or alarms(output) != (CASES[case] or set()):
            print(f"Rig {seed}, {case}: {fields['verdict']}, {sorted(alarms(output))}")
            continue
        right[case] += 1
        if flash_s:
            errors_ms["flash's length"] += [
                1000 * (flash["duration_s"] - flash_s) for flash in fields["flashes"]
            ]
        if verdict == "pass" and not rig.is_free_running:
            errors_ms["delay after a code starts"] += [
                1000 * (fields["steps"][step]["delay_s"] - rig.delays_s[step]) for step in (2, 4, 6)
            ]
    for case in CASES:
        print(f"{case}: {right[case]} of {rigs}")
    for name, errors in errors_ms.items():
        print(
            f"{name}: {np.median(np.abs(errors)):.0f} ms median, {np.abs(errors).max():.0f} worst"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 25)

"""Phase-sensitive circuits: `python -m benchmarks.accuracy.phase [PART...]`."""

import numpy as np

import railwatch
from benchmarks.accuracy.tally import print_errors, print_faults, print_passages, run, seeds
from tests.phase.signals import FAULTS, Relay
from tests.phase.switched import RATE_HZ, coded_passage
from tests.support.bench import alarms, strangers


def measurement():
    errors, false = [], 0
    for seed in seeds(500):
        relay = Relay(seed, 10)
        result = relay.analyse("phase", *relay.sound())
        level, lag_deg = relay.errors(result)
        errors.append((100 * level, lag_deg))
        false += bool(alarms(result))
    print_errors(f"{len(errors)} sound recordings of 10 s", ["Level, %", "Lag, °"], errors)
    print(f"\nWith a false alarm: {false}")


def passages():
    relays = (Relay(seed, 30) for seed in seeds(600, 1))
    print_passages(relay.analyse("phase", *relay.passage()) for relay in relays)


def switched():
    """The same through a circuit that ngspice solves."""
    coils = (np.transpose(coded_passage(seed)) for seed in seeds(12, 3))
    print_passages(railwatch.analyze("phase", each, rate_hz=RATE_HZ).to_dict() for each in coils)


def faults():
    def analysed(seed, name):
        relay = Relay(seed, 30)
        coils, settings = relay.faulty(name)
        return relay.analyse("phase", *coils, **settings)

    print_faults(FAULTS, 50, analysed)


def others():
    """Each lies on the track coil at 20 V, beside a sound 25 Hz supply."""
    clear = []
    relays = (Relay(seed, 12, (8000,)) for seed in seeds(15, 2))
    for relay in (relay for relay in relays if relay.carrier_hz == 25):
        for _, voltage in strangers(relay):
            clear.append(relay.analyse("phase", 20 * voltage, relay.local())["level_v"] is not None)
    print(f"\n{len(clear)} recordings of other signals: {sum(clear)} read as a clear section")


if __name__ == "__main__":
    run(measurement, passages, switched, faults, others)

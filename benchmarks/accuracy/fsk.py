"""Frequency-shift circuits: `python -m benchmarks.accuracy.fsk [PART...]`."""

from benchmarks.accuracy.tally import print_errors, print_faults, print_passages, run, seeds
from tests.fsk.signals import FAULTS, RATES_HZ, Track
from tests.support.bench import alarms, strangers

# The longer recordings keep to the lower rates, for time.
LOWER_RATES_HZ = RATES_HZ[:4]


def measurement():
    errors, false, named = [], 0, 0
    for seed in seeds(300):
        track = Track(seed, 8)
        result = track.analyse("fsk", track.sound())
        carrier_hz, keying_hz, level = track.errors(result)
        errors.append(
            (carrier_hz, keying_hz, 100 * level, abs(result["shift_hz"] - track.shift_hz))
        )
        false += bool(alarms(result))
        named += result["system"] == track.system
    names = ["Carrier, Hz", "Keying, Hz", "Level, %", "Shift, Hz"]
    print_errors(f"{len(errors)} sound recordings of 8 s, told nothing", names, errors)
    print(f"\nWith the right system: {named}; with a false alarm: {false}")


def passages():
    """Every other four are told their carrier."""

    def analysed(seed):
        track = Track(seed, 28, LOWER_RATES_HZ)
        told = {"carrier_hz": track.nominal_hz} if seed // 4 % 2 else {}
        return track.analyse("fsk", track.passage(), **told)

    print_passages(map(analysed, seeds(300, 1)))


def faults():
    def analysed(seed, name):
        track = Track(seed, 28 if name in FAULTS[2:] else 10, LOWER_RATES_HZ)
        voltage, settings = track.faulty(name)
        return track.analyse("fsk", voltage, **settings)

    print_faults(FAULTS, 50, analysed)


def others():
    taken = []
    for seed in seeds(10, 2):
        track = Track(seed, 12, (8000,))
        for _, voltage in strangers(track):
            result = track.analyse("fsk", voltage)
            taken.append(bool(result["system"] or result["findings"]))
    print(f"\n{len(taken)} recordings of other signals: {sum(taken)} gave a carrier or a finding")


if __name__ == "__main__":
    run(measurement, passages, faults, others)

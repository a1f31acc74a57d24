"""The patent's neural network (UA 50847): the current in, one output for each distance range."""

import math
from functools import cache
from pathlib import Path

import numpy as np

from railwatch.arrays import Float64s
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.step import Step
from railwatch.learning.network import Network
from railwatch.learning.weights import load_weights

SHIPPED_WEIGHTS = Path(__file__).with_name("network.json")
MODEL_NAME = "hump-fill"

RANGE_M = 50.0
# The ranges reach past 900 m, for rails with more than the usual impedance. One more output means
# that there is no wagon.
RANGE_CENTRES_M = np.arange(RANGE_M / 2, 1100.0, RANGE_M)
# The rigs and tracks that it was trained for.
SERIES_OHM = (0.5, 2.0)
LENGTH_M = (800.0, 1000.0)
# The inputs are the mean currents between these times from the step.
INPUT_EDGES_S = np.geomspace(1e-4, 0.016, 11)
# Neighbouring outputs share a distance, which places it within its range.
_NEIGHBOURS = 2


def network_inputs(means_a: Float64s, settings: HumpSettings) -> Float64s:
    """Turn each current into the track's apparent resistance, which depends less on the rig."""
    apparent_ohm = settings.step_v / np.maximum(means_a, 1e-9) - settings.series_ohm
    inputs_ohm = np.append(np.maximum(apparent_ohm, 0) + 0.05, settings.series_ohm)
    return np.asarray(np.log(inputs_ohm))


def distance_from(outputs: Float64s) -> float:
    """Return the metres of standard rails that the outputs stand for; infinite for no wagon."""
    top = int(np.argmax(outputs))
    if top == len(RANGE_CENTRES_M):
        return math.inf
    near = slice(max(0, top - _NEIGHBOURS), min(top + _NEIGHBOURS + 1, len(RANGE_CENTRES_M)))
    return float(np.average(RANGE_CENTRES_M[near], weights=outputs[near] + 1e-12))


def network_free_m(
    step: Step, delay_s: float, settings: HumpSettings, rail_scale: float
) -> float | None:
    """Return the free length, or None for a rig or a track unlike those that it was trained for.

    The step came `delay_s` after its first estimate. The calibration gives `rail_scale`, the
    rails' impedance over the standard one.
    """
    edges = step.onset + 0.5 + (INPUT_EDGES_S + delay_s) * step.rate_hz
    covered = edges[0] >= 0 and edges[-1] <= len(step.current_a)
    trained = SERIES_OHM[0] <= settings.series_ohm <= SERIES_OHM[1]
    if not (covered and trained and LENGTH_M[0] <= settings.length_m <= LENGTH_M[1]):
        return None
    outputs = _shipped().predict(network_inputs(step.means(edges) - step.base_a, settings))
    return round(min(distance_from(outputs) / rail_scale, settings.length_m), 1)


@cache
def _shipped() -> Network:
    return Network.from_arrays(load_weights(SHIPPED_WEIGHTS, MODEL_NAME))

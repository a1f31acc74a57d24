"""The two trained models, and the files that hold them."""

from functools import lru_cache
from pathlib import Path

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.kinds.trc.window import FEATURES
from railwatch.learning.anfis import Anfis
from railwatch.learning.network import Network
from railwatch.learning.weights import load_weights

# The classifier's outputs.
DISTORTIONS = ("pulses_lost", "extra_pulses", "interference", "spikes")
# The health model's inputs.
HEALTH_INPUTS = ("level", "pause", "shape")

CLASSIFIER_MODEL, HEALTH_MODEL = "trc-classifier", "trc-health"
SHIPPED = Path(__file__).parent / "weights"


def shipped_path(model: str) -> Path:
    """Return the weight file that is installed with the package."""
    return SHIPPED / f"{model}.json"


def load_classifier(path: Path | None = None) -> Network:
    """Read a classifier, or the shipped one."""
    network = Network.from_arrays(_arrays(path, CLASSIFIER_MODEL))
    if (len(network.hidden_weights), len(network.output_bias)) != (len(FEATURES), len(DISTORTIONS)):
        raise InputError(
            f"{path}: expected a network of {len(FEATURES)} inputs and {len(DISTORTIONS)} outputs"
        )
    return network


def load_health_model(path: Path | None = None) -> Anfis:
    """Read a health model, or the shipped one."""
    model = Anfis.from_arrays(_arrays(path, HEALTH_MODEL))
    if len(model.centres) != len(HEALTH_INPUTS):
        raise InputError(f"{path}: expected a model of {len(HEALTH_INPUTS)} inputs")
    return model


def _arrays(path: Path | None, model: str) -> dict[str, Float64s]:
    return load_weights(path, model) if path else _shipped(model)


@lru_cache
def _shipped(model: str) -> dict[str, Float64s]:
    return load_weights(shipped_path(model), model)

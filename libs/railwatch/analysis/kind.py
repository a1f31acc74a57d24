"""The contract between a kind of signal and everything that runs, stores or shows it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, Protocol, TypeVar

import numpy as np
import numpy.typing as npt
from pydantic import BaseModel, ConfigDict

from railwatch.analysis.advice import Advice
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.scene import Scene
from railwatch.analysis.state import State
from railwatch.analysis.summary import Summary
from railwatch.errors import InputError
from railwatch.wording import Text

# Shape (inputs, count), C-contiguous, in amperes or volts.
Samples = npt.NDArray[np.float32]


class Settings(BaseModel):
    """A kind's limits and options: a channel's `settings`, and the flags of `analyze`.

    Field `min_level_v` becomes `--min-level-v` unless annotated with a `Flag`; its description is
    the help text. In a line's file, `Path` fields are relative to that file.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def files(self) -> list[Path]:
        """Return the files that the settings name, such as a calibration."""
        return [value for _, value in self if isinstance(value, Path)]


@dataclass(frozen=True)
class Flag:
    """Names a setting's flag: `carrier_hz: Annotated[float | None, Flag("--carrier")]`."""

    name: str


@dataclass(frozen=True)
class Signal:
    """What an analyser is about to be fed."""

    rate_hz: float
    inputs: int = 1
    # Already applied to the samples. A calibration shot from the same recorder needs it too.
    scale: tuple[float, ...] = (1.0,)


class Analyser(Protocol):
    """Turns an unbroken run of finite samples into measurements and findings.

    It knows nothing of files, brokers or the wall clock: times count from the run's first sample.
    Measurements and closed findings depend neither on how the run is cut into batches nor on a
    save and restore between two of them. Its state is bounded.
    """

    def feed(self, samples: Samples) -> Output:
        """Take the next samples, any number of them. The array may be read-only."""

    def end_run(self) -> Output:
        """Judge what is buffered and close every finding, since the signal stops or breaks here.

        A cut-off pulse or window is no fault of the track. The next `feed` starts a new run at
        time zero and warms up again, but keeps what was learned about the section.
        """

    def state(self) -> State:
        """Return everything that is carried between batches."""

    def restore(self, state: State) -> None:
        """Continue from the state of an analyser built with the same arguments."""


SettingsT = TypeVar("SettingsT", bound=Settings)

# Given the first sample's index and a count, returns those samples.
SignalSource = Callable[[int, int], Samples]


@dataclass(frozen=True)
class Simulator(Generic[SettingsT]):
    """How a kind takes part in a simulated line."""

    rate_hz: float
    inputs: int
    # The types of finding that can be planted. Each shows within 30 s.
    faults: tuple[str, ...]
    create: Callable[[SettingsT, Scene], SignalSource]


@dataclass(frozen=True)
class Trend(Generic[SettingsT]):
    """A measured value that falls towards a limit as the section wears, for the forecast."""

    value: str
    unit: str
    lower_limit: Callable[[SettingsT], float]


@dataclass(frozen=True)
class Level:
    """The level at a track circuit's receiver, as the line's judgement and the history read it."""

    unit: str
    minimum: float
    max_residual: float
    maximum: float | None = None
    # The names of the rows' values: the level train or no train, the lowest that it fell to for a
    # moment within the row (optional), the level of the clear section, and what a train leaves.
    value: str = "input_v"
    lowest: str = "lowest_v"
    clear: str = "level_v"
    residual: str = "residual_v"


@dataclass(frozen=True)
class Training:
    """What `railwatch train` asks of a model."""

    seed: int = 0
    # How many simulated signals to learn from, if not as many as the shipped model did.
    signals: int | None = None
    # A file that lists the user's own recordings.
    labels: Path | None = None


@dataclass(frozen=True)
class Model:
    """A trained model that a kind ships."""

    shipped: Path
    # Checks the request, and returns the job that writes the weights to a path and gives its
    # scores; or None, if the labels hold nothing for this model.
    prepare: Callable[[Training], Callable[[Path], dict[str, Any]] | None]


def _has_health(values: Mapping[str, Any]) -> bool:
    return values.get("health") is not None


@dataclass(frozen=True)
class Kind(Generic[SettingsT]):
    """One kind of signal. A package names it in the entry point group `railwatch.kinds`."""

    name: str
    description: str
    settings: type[SettingsT]
    # Raises InputError for a signal that it cannot analyse, such as one sampled too slowly.
    create: Callable[[SettingsT, Signal], Analyser]
    summarise: Callable[[SettingsT, Signal, Sequence[Measurement], Sequence[Finding]], Summary]
    # Keyed by "type.cause" where the cause changes the advice, otherwise by "type".
    advice: Mapping[str, Advice]
    # The unit of each input that it can take; the first `min_inputs` are required.
    input_units: tuple[str, ...]
    min_inputs: int = 1
    simulator: Simulator[SettingsT] | None = None
    # Whether a row's values hold a judgement. Only the time of such rows can be called sound.
    judged: Callable[[Mapping[str, Any]], bool] = _has_health
    # The usual range of some values. A median far outside it is questioned, and never ticked.
    plausible: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # The numeric values that are exported as `railwatch_<kind>_<value>`, with their help text.
    gauges: Mapping[str, str] = field(default_factory=dict)
    # People's names for its gauges and its health drivers, where the code's name won't do.
    labels: Mapping[str, Text] = field(default_factory=dict)
    trend: Trend[SettingsT] | None = None
    # False where a sound signal may rest at its extreme, as a step response or a lamp does.
    alternating: bool = True
    # How many inputs, from the first, are spoilt by clipping; all by default. A lamp's is not.
    clippable_inputs: int | None = None
    # True where `occupied` follows a train to the second, so that neighbours can be compared.
    detects_trains: bool = False
    # For a kind that detects trains by a level.
    level: Callable[[SettingsT], Level] | None = None
    # For a kind that watches a contact. Its rows carry `energised`.
    contact: Callable[[SettingsT], Literal["track_relay", "supply"]] | None = None
    # Set for a kind that takes a logger's readings, each held until the next. It gives the longest
    # that the logger stays quiet, if known. A steady value's row ends with each batch.
    heartbeat_s: Callable[[SettingsT], float | None] | None = None
    # False for a test that belongs to no section, and so to no section's dashboard.
    trackside: bool = True
    # By name. A function, so that only `railwatch train` imports the code that trains them.
    models: Callable[[], Mapping[str, Model]] = dict

    @property
    def logged(self) -> bool:
        """Whether its input is a logger's readings, and not a waveform."""
        return self.heartbeat_s is not None

    def units_for(self, settings: SettingsT) -> tuple[str, ...]:
        """Return the inputs' units. A logged level is in the unit of its limits."""
        return (self.level(settings).unit,) if self.logged and self.level else self.input_units

    def trend_for(self, settings: SettingsT) -> Trend[SettingsT] | None:
        """Return the trend of a channel with these settings, in that channel's unit."""
        if self.trend and self.logged and self.level:
            level = self.level(settings)
            return Trend(level.clear, level.unit, self.trend.lower_limit)
        return self.trend

    def require_simulator(self) -> Simulator[SettingsT]:
        """Return the simulator, or raise InputError if the kind has none."""
        if self.simulator is None:
            raise InputError(f"the kind {self.name} has no simulator, so it cannot be simulated")
        return self.simulator

    def check_inputs(self, inputs: int, scale: Sequence[float]) -> None:
        """Raise InputError unless the kind can take this many inputs, scaled in this way."""
        most = len(self.input_units)
        if not self.min_inputs <= inputs <= most:
            wanted = str(most) if most == self.min_inputs else f"{self.min_inputs} to {most}"
            raise InputError(f"{self.name} takes {wanted} input channel(s), but got {inputs}")
        if len(scale) not in (1, inputs):
            raise InputError(f"expected one scale, or one for each of the {inputs} input(s)")
        if not all(math.isfinite(factor) and factor != 0 for factor in scale):
            raise InputError("expected a scale that is a finite number other than zero")

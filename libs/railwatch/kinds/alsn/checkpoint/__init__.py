"""The depot checkpoint: tests a locomotive's cab signal on a loop, and writes the protocol."""

from railwatch.analysis.kind import Kind
from railwatch.kinds.alsn.checkpoint.advice import ADVICE
from railwatch.kinds.alsn.checkpoint.analyser import CheckpointAnalyser
from railwatch.kinds.alsn.checkpoint.settings import CheckpointSettings
from railwatch.kinds.alsn.checkpoint.simulator import SIMULATOR
from railwatch.kinds.alsn.checkpoint.summary import summarise
from railwatch.wording import Text

KIND: Kind[CheckpointSettings] = Kind(
    name="checkpoint",
    description="Test a cab signal. The six channels are the loop current, then photodetectors "
    "on the green, yellow, red-yellow, red and white lamps.",
    settings=CheckpointSettings,
    create=CheckpointAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("A", "V", "V", "V", "V", "V"),
    min_inputs=6,
    gauges={
        "delay_s": "How long after the code the cab signal last changed.",
        "current_a": "The code current in the loop.",
        "passed": "1 if the last test passed, otherwise 0.",
    },
    judged=lambda values: values.get("result") not in (None, "unreadable"),
    plausible={"current_a": (1.0, 25.0)},
    labels={
        "delay": Text("Delay of the cab signal"),
        "locomotive": Text("Locomotive"),
        "tested_at": Text("Time of the test"),
        "carrier_hz": Text("Carrier"),
        "traction": Text("Traction"),
        "min_current_a": Text("Least loop current"),
        "current_margin": Text("Allowed excess of current"),
        "max_delay_s": Text("Longest delay allowed"),
        "min_flash_s": Text("Shortest flash"),
        "max_flash_s": Text("Longest flash"),
        "max_step_s": Text("Longest step"),
        "programme": Text("Programme"),
        **{name: ADVICE[name].title for name in ("wrong_aspect", "flash")},
    },
    trackside=False,
    alternating=False,
    clippable_inputs=1,
)

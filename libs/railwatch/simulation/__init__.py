"""A simulated line: each channel's own simulator, under common trains and planted faults."""

from pathlib import Path

from railwatch.simulation.line import SimulatedChannel, simulate_line

DEMO_LINE = Path(__file__).with_name("demo.yaml")

__all__ = ["DEMO_LINE", "SimulatedChannel", "simulate_line"]

import numpy as np
from click.testing import CliRunner

from railwatch_services.cli import cli

RATE_HZ = 2000


def tonal(level_v, seconds=6):
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    noise = np.random.default_rng(0).normal(0, 0.002, len(time_s))
    return 2 * level_v * np.sin(2 * np.pi * 480 * time_s) * (time_s * 8 % 1 < 0.5) + noise


def command(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)

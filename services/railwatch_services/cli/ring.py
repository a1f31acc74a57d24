"""The options that bound `railwatch run`'s ring of samples."""

import functools
from collections.abc import Callable
from typing import Any

import click

from railwatch_services.history.samples import RingLimits


def ring_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them on as `ring: RingLimits`."""

    @click.option(
        "--keep-samples-h",
        type=click.FloatRange(0, 24 * 366),
        default=RingLimits.hours,
        show_default=True,
        envvar="RAILWATCH_KEEP_SAMPLES_H",
        help="How long raw samples are kept, for download and replay. 0 keeps none.",
    )
    @click.option(
        "--keep-samples-mb",
        type=click.FloatRange(0, 1e8),
        default=RingLimits.megabytes,
        show_default=True,
        envvar="RAILWATCH_KEEP_SAMPLES_MB",
        help="The most disk that they may take.",
    )
    @functools.wraps(command)
    def with_limits(*, keep_samples_h: float, keep_samples_mb: float, **others: Any) -> None:
        command(ring=RingLimits(keep_samples_h, keep_samples_mb), **others)

    return with_limits

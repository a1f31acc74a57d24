"""Health from the margin to a limit, on one scale for every kind of channel."""

HEALTH_AT_LIMIT = 0.3


def margin_health(value: float, limit: float, sound: float) -> float:
    """Return 1 at the `sound` value or better, falling linearly through 0.3 at `limit`."""
    margin = (value - limit) / (sound - limit)
    return 1.0 if margin >= 1 else max(0.0, HEALTH_AT_LIMIT + (1 - HEALTH_AT_LIMIT) * margin)

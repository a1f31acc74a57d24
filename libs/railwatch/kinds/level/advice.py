"""What a crew is told about a logged level. The logger does not say what kind of circuit it is."""

from railwatch.analysis.level_advice import LEVEL_ADVICE

ADVICE = LEVEL_ADVICE

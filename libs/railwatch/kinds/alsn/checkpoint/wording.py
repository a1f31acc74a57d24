"""The protocol's phrases."""

from railwatch.kinds.alsn.codes import ASPECT_NAMES, TRANSMITTER_NAMES
from railwatch.wording import Language, Text

_PHRASES = {
    **ASPECT_NAMES,
    **TRANSMITTER_NAMES,
    "none": Text("no code"),
    "red_or_white": Text("red or white"),
    # Findings.
    "wrong_lamp": Text("The {shown} lamp was lit when the cab signal should have shown {lamp}."),
    "two_lamps": Text("The {shown} lamp stayed lit together with the {lamp} one."),
    "no_change": Text("The cab signal stayed {shown} and never changed to {lamp}."),
    "dark": Text("No lamp was lit when the cab signal should have shown {lamp}."),
    "slow_change": Text(
        "The {lamp} lamp lit {delay:.3f} s after the code changed; at most {limit:g} s is allowed."
    ),
    "still_waiting": Text(
        "The {lamp} lamp had not lit {delay:.3f} s after the code changed, where the signal ends."
    ),
    "loop_current": Text(
        "The loop carried {current:.2f} A, where a test calls for {low:.2f} to {high:.2f} A. "
        "If the scale is right, adjust the loop and repeat the test."
    ),
    # Why a test is incomplete.
    "no_test": Text("no code was read in the loop"),
    "why_unreadable": Text("the code in the loop could not be read in one of its steps"),
    "why_stopped": Text("it stops before its programme ends"),
    "why_programme": Text("it does not hold the steps of the given programme"),
    "why_lamps": Text("these lamps were not tested: {lamps}"),
    "why_data": Text("a part of the recording is missing, invalid or clipped"),
    # The protocol.
    "title": Text("ALSN cab signal test protocol"),
    "pass": Text("PASS"),
    "fail": Text("FAIL"),
    "unfinished": Text("INCOMPLETE"),
    "passed": Text(
        "The cab signal showed the right aspect in time in all {steps} steps, with no flash."
    ),
    "faults": Text("The cab signal failed: {faults}."),
    "incomplete": Text("The test is incomplete: {why}."),
    "locomotive": Text("Locomotive"),
    "not_given": Text("not given"),
    "tested_at": Text("Time of the test"),
    "loop_code": Text("Code in the loop"),
    "current": Text("Loop current"),
    "longest_delay": Text("Longest delay"),
    "allowed": Text("{value}, allowed {limit}"),
    "flashes": Text("Flashes of {ms:g} ms or more"),
    "steps": Text("Steps"),
    "start": Text("Start, s"),
    "code": Text("Code"),
    "lamp": Text("Lamp"),
    "unlit": Text("dark"),
    "instead": Text("{shown} (due: {due})"),
    "delay": Text("Delay, s"),
    "duration": Text("Lit for, s"),
    "brightness": Text("Brightness"),
    "result": Text("Result"),
    "result_ok": Text("right", "a step's result"),
    "result_wrong_aspect": Text("wrong aspect"),
    "result_slow_change": Text("slow", "a step's result"),
    "result_flash": Text("flash", "a step's result"),
    "result_too_short": Text("too short", "a step's result"),
    "result_unreadable": Text("unreadable", "a step's result"),
}


def say(name: str, language: Language, **values: object) -> str:
    """Return a phrase with its blanks filled in. A whole sentence starts with a capital."""
    phrase = _PHRASES[name].say(language, **values)
    return phrase[0].upper() + phrase[1:] if phrase.endswith(".") else phrase

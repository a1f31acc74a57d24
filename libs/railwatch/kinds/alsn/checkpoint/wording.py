"""The protocol's phrases and the crew's advice, in English and Ukrainian."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Language, Text

_PHRASES = {
    "green": Text("green"),
    "yellow": Text("yellow"),
    "red_yellow": Text("red-yellow"),
    "red": Text("red"),
    "white": Text("white"),
    "none": Text("no code"),
    "red_or_white": Text("red or white"),
    "s": Text("s", "unit"),
    "a": Text("A", "unit"),
    "hz": Text("Hz", "unit"),
    "kpt5": Text("KPT-5"),
    "kpt7": Text("KPT-7"),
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
    "flash": Text("The {lamp} lamp flashed for {ms:.0f} ms."),
    "dip": Text("The {lamp} lamp went out for {ms:.0f} ms."),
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
    "result_ok": Text("✓ right"),
    "result_wrong_aspect": Text("✕ wrong aspect"),
    "result_slow_change": Text("✕ slow"),
    "result_flash": Text("✕ flash"),
    "result_too_short": Text("– too short"),
    "result_unreadable": Text("? unreadable"),
}

ADVICE = {
    "wrong_aspect": Advice(
        Text("Wrong aspect"),
        Text("The decoder's counting or aspect relays, or the wiring to the cab signal."),
        Text("Check that each detector sits on its own lamp, then replace the decoder and retest."),
        "signalling",
    ),
    "wrong_aspect.no_change": Advice(
        Text("The aspect did not change"),
        Text(
            "The amplifier is not sensitive enough, a coil is open or too high, or a relay sticks."
        ),
        Text("Measure the coils' voltage over the loop and the amplifier's sensitivity."),
        "signalling",
    ),
    "wrong_aspect.dark": Advice(
        Text("The cab signal was dark"),
        Text("A lamp is burnt out, its circuit is open, or the detector's hood slipped."),
        Text("Check the hood, then the lamp, its holder and the supply."),
        "signalling",
    ),
    "slow_change": Advice(
        Text("Slow change of aspect"),
        Text("The decoder's delay is out of adjustment, or it misses some cycles of the code."),
        Text("Check the decoder's delay relay, its capacitors and the supply voltage."),
        "signalling",
    ),
    "flash": Advice(
        Text("Flash"),
        Text("A poor contact, or the decoder loses the code for a moment."),
        Text("Check the relay contacts, the plugs and the coils' wiring."),
        "signalling",
    ),
}


def say(name: str, language: Language, **values: object) -> str:
    """Return a phrase with its blanks filled in. A whole sentence starts with a capital."""
    phrase = _PHRASES[name][language].format(**values)
    return phrase[0].upper() + phrase[1:] if phrase.endswith(".") else phrase

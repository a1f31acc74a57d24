"""Volts and amperes as headers write them, with any prefix and in any of our languages."""

import re
from typing import NamedTuple


class Unit(NamedTuple):
    """What a channel's numbers are: one of them is `factor` volts or amperes."""

    symbol: str
    factor: float = 1.0


_PREFIXES = {
    1e3: "k|к|kilo|к[иі]ло",
    1.0: "",
    1e-3: "m|м|milli|м[иі]лл?[иі]",
    1e-6: "u|µ|μ|мк|micro|м[иі]кро",
}
_SYMBOLS = {"V": "v|в|b(?<=[мк]b)|volts?|вольт[аыиів]*", "A": "a|а|amps?|amp[eè]res?|ампер[аыиів]*"}
_UNIT = {
    Unit(symbol, factor): re.compile(f"({prefix})({names}) ?(rms|ac|dc|pp|pk)?")
    for symbol, names in _SYMBOLS.items()
    for factor, prefix in _PREFIXES.items()
}
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SET_OFF = re.compile(r"[,/]\s*([^,/]+)$")


def unit_of(label: str) -> Unit | None:
    """Find the unit in a label such as `mV`, `u_mv`, `Ток, кА` or `Channel A (mV)`.

    >>> unit_of("Напруга, мВ"), unit_of("Phase A")
    (Unit(symbol='V', factor=0.001), None)
    """
    label = label.strip().lower()
    for marked in (*_BRACKETED.findall(label)[::-1], *_SET_OFF.findall(label)):
        if unit := _exactly(marked):
            return unit
    words = re.findall(r"[^\W_]+", label)
    # A letter by itself may be a channel's name.
    named = (_exactly(word) for word in reversed(words) if len(word) > 1 or word in "vв")
    return next(filter(None, named), None)


def stated_unit(text: str) -> Unit | None:
    """Read a field that holds nothing but a unit."""
    return _exactly(text.lower()) or unit_of(text)


def _exactly(text: str) -> Unit | None:
    return next((unit for unit, name in _UNIT.items() if name.fullmatch(text.strip())), None)

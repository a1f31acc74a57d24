"""Names that differ to a computer and not to the eye, such as 3СП typed with a Latin C."""

import difflib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

# Cyrillic and Greek capitals, digits and dashes, each above the sign that it passes for.
_SAME_SHAPE = str.maketrans(
    "АВЕЁЄКМНОРСТУХІЇЈЅЗ0ΑΒΕΗΙΚΜΝΟΡΤΥΧΠΓΦ‐‑‒–—−_\\",
    "ABEEEKMHOPCTYXIIJS3OABEHIKMNOPTYXПГФ-------/",
)


def appearance(name: str) -> str:
    """Return what is left of a name without its alphabet, case, spaces and hidden marks.

    >>> appearance("3СП") == appearance("3 Cп")
    True
    """
    signs = unicodedata.normalize("NFKC", name).upper().translate(_SAME_SHAPE)
    return "".join(sign for sign in signs if unicodedata.category(sign)[0] not in "ZC")


def look_alikes(names: Iterable[str]) -> list[list[str]]:
    """Return the groups of different names that look the same, in the order of first use."""
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        groups[appearance(name)].append(name)
    return [group for group in groups.values() if len(group) > 1]


def difference(name: str, other: str) -> str:
    """Say where one name first departs from another.

    >>> difference("3CП", "3СП")
    "Latin 'C' in place of Cyrillic 'С'"
    """
    for change, first, stop, its_first, its_stop in difflib.SequenceMatcher(
        None, name, other
    ).get_opcodes():
        if change == "replace":
            return f"{_sign(name[first:stop][0])} in place of {_sign(other[its_first:its_stop][0])}"
        if change != "equal":
            return (
                f"an extra {_sign(name[first])}"
                if stop > first
                else f"no {_sign(other[its_first])}"
            )
    return "no difference"


def _sign(sign: str) -> str:
    name = unicodedata.name(sign, repr(sign))
    return f"{name.split()[0].capitalize()} {sign!r}" if sign.isalpha() else name.lower()

"""The gettext catalogues. A language is one file, `catalogues/CODE.po`; English is the source."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

FOLDER = Path(__file__).with_name("catalogues")
LANGUAGES = ("en", *sorted(path.stem for path in FOLDER.glob("*.po")))

# Validators and schemas see the list of codes, which no type checker can know.
if TYPE_CHECKING:
    Language = str
else:
    Language = Literal[LANGUAGES]

# The English phrase, and the context that tells it from a phrase with the same spelling.
Key = tuple[str, str | None]

_folders = [FOLDER]


def add_catalogues(folder: Path) -> None:
    """Also look in a plug-in's folder of `CODE.po` files, for phrases that Railwatch lacks."""
    if folder not in _folders:
        _folders.append(folder)
        _read.cache_clear()


def translations(language: Language) -> Mapping[Key, str]:
    """Return a language's phrases. Until a folder is added, it is the same object each time."""
    return _read(language)


@cache
def _read(language: Language) -> dict[Key, str]:
    found: dict[Key, str] = {}
    if language == "en" or language not in LANGUAGES:
        return found
    from babel.messages.pofile import read_po

    for folder in reversed(_folders):
        if (path := folder / f"{language}.po").exists():
            with path.open("rb") as file:
                for entry in read_po(file):
                    if entry.id and entry.string and not entry.fuzzy:
                        found[str(entry.id), entry.context] = str(entry.string)
    return found

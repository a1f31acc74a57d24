"""Brings the gettext catalogues in line with the source. Give a code to start a new language."""

import sys
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "libs/railwatch/wording/catalogues"
HEADER = "# Railwatch's phrases. The translations are model-made."
# `Text("phrase")` or `Text("phrase", "context")`, in Python and in templates alike.
KEYWORDS = {"Text": {1: (1,), 2: (1, (2, "c"))}}
SOURCES = [("**.py", "python"), ("**/templates/**.html", "jinja2.ext:babel_extract")]


def phrases():
    """Return each phrase's English and context, with the files that hold it."""
    found = {}
    for root in ("libs", "services"):
        extracted = extract_from_dir(ROOT / root, SOURCES, keywords=KEYWORDS)
        for path, _, english, _, context in extracted:
            found.setdefault((english, context), []).append(path)
    return found


def translated(language):
    path = FOLDER / f"{language}.po"
    if not path.exists():
        return {}
    with path.open("rb") as file:
        return {(entry.id, entry.context): entry.string for entry in read_po(file) if entry.id}


def write(language, found, texts):
    catalogue = Catalog(language, header_comment=HEADER, fuzzy=False)
    for (english, context), paths in found.items():
        text, places = texts.get((english, context), ""), [(path, None) for path in paths]
        catalogue.add(english, text, places, context=context).flags.clear()
    with (FOLDER / f"{language}.po").open("wb") as file:
        # Babel's own header would change with the date.
        file.write(f'{HEADER}\nmsgid ""\nmsgstr ""\n"Language: {language}\\n"\n'.encode())
        file.write(b'"Content-Type: text/plain; charset=utf-8\\n"\n\n')
        write_po(file, catalogue, width=100, omit_header=True)


if __name__ == "__main__":
    in_source = phrases()
    for code in {*sys.argv[1:], *(path.stem for path in FOLDER.glob("*.po"))}:
        write(code, in_source, translated(code))

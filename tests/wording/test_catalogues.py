from string import Formatter

import pytest

from railwatch.wording import LANGUAGES, language_name, number_text, quantity_text, time_text
from railwatch.wording import catalogue as catalogue_module
from railwatch.wording.catalogue import translations
from railwatch.wording.text import Text, retell
from tools import catalogues

translated_languages = pytest.mark.parametrize("language", LANGUAGES[1:])


@pytest.fixture(scope="module")
def phrases():
    return catalogues.phrases()


def blanks(phrase):
    parts = Formatter().parse(phrase)
    return {(name, spec) for _, name, spec, _ in parts if name is not None}


@translated_languages
def test_no_phrase_lacks_its_translation(phrases, language):
    assert [key for key in phrases if key not in translations(language)] == []


@translated_languages
def test_no_translation_is_left_over(phrases, language):
    assert [key for key in catalogues.translated(language) if key not in phrases] == []


@translated_languages
def test_a_translation_has_the_blanks_of_its_phrase(language):
    found = translations(language).items()
    assert [english for (english, _), text in found if blanks(english) != blanks(text)] == []


def test_each_language_writes_figures_and_dates_its_own_way():
    assert {"en", "ru", "uk"} <= set(LANGUAGES)
    assert [quantity_text(0.4124, "V", code) for code in ("en", "uk", "ru")] == [
        "0.412 V",
        "0,412 В",
        "0,412 В",
    ]
    assert number_text(12345.6) == "12346"
    assert time_text(1_800_000_000, "ru").startswith("15.01.2027 ")
    assert language_name("ru") == "Русский"


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    (tmp_path / "uk.po").write_text(
        'msgid "{section} fell to {level:.2f} V."\nmsgstr "До {level:.2f} В впала {section}."\n\n'
        'msgid "Look at {what}."\nmsgstr "Огляньте: {what}."\n\n'
        'msgid "the joint"\nmsgstr "стик"\n\n'
        'msgid "Warning"\nmsgstr "Інше слово"\n',
        "utf-8",
    )
    monkeypatch.setattr(catalogue_module, "_folders", [catalogue_module.FOLDER])
    catalogue_module.add_catalogues(tmp_path)
    yield
    catalogue_module._read.cache_clear()


def test_a_plug_in_adds_phrases_and_changes_none(plug_in):
    assert Text("the joint")["uk"] == "стик"
    assert Text("the joint")["ru"] == "the joint"
    assert Text("Warning")["uk"] == "Попередження"


def test_a_stored_message_is_retold_with_users_text_as_it_was(plug_in):
    fell = Text("{section} fell to {level:.2f} V.")
    message = fell.format(section="1.5П {x}", level=0.3)
    assert retell(message, "uk") == "До 0,30 В впала 1.5П {x}."
    assert retell(message, "uk") == fell.say("uk", section="1.5П {x}", level=0.3)
    look = Text("Look at {what}.").format(what=Text("the joint"))
    assert retell(f"{message} {look}", "uk") == "До 0,30 В впала 1.5П {x}. Огляньте: стик."
    assert retell("A newer worker said this.", "uk") is None
    assert retell(message, "en") == message

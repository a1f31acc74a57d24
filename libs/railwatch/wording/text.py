"""A phrase that is written in English in the code, and looked up for each reader."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from string import Formatter
from typing import Any

from railwatch.wording.catalogue import Key, Language, translations


@dataclass(frozen=True)
class Text:
    """A phrase for people. Index it with a language; where it has no translation it is English.

    >>> Text("Warning")["uk"]
    'Попередження'
    >>> Text("{count} more rows").say("en", count=3)
    '3 more rows'
    """

    english: str
    # Tells apart phrases that English spells alike and another language may not.
    context: str | None = None

    def __getitem__(self, language: Language) -> str:
        return translations(language).get((self.english, self.context), self.english)

    def say(self, language: Language, /, *figures: object, **values: object) -> str:
        """Fill in the blanks, with the language's decimal mark. A `Text` is translated too."""
        return _Speaker(language).vformat(self[language], figures, values)

    def format(self, /, **values: object) -> str:
        """Fill in the blanks in English, as a finding's message is stored. `retell` undoes it."""
        return self.english.format_map(
            {
                name: item.english if isinstance(item, Text) else item
                for name, item in values.items()
            }
        )


DECIMAL_MARK = Text(".", "decimal mark")


class _Speaker(Formatter):
    def __init__(self, language: Language) -> None:
        self._language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Text):
            return value[self._language]
        text = format(value, format_spec)
        is_number = hasattr(value, "__float__")
        return text.replace(".", DECIMAL_MARK[self._language]) if is_number else text


def retell(english: str, language: Language) -> str | None:
    """Translate what `Text.format` wrote, or return None if no catalogue has its phrase.

    Results and the alert log hold English messages, while each crew reads its own language. A
    message of several sentences may have been joined from several phrases.
    """
    if language == "en" or not english:
        return english
    phrases = translations(language)
    if language not in _readers or _readers[language].phrases is not phrases:
        _readers[language] = _Reader(phrases, DECIMAL_MARK[language])
    return _readers[language].retell(english)


_NUMBER = r"[-+−]?(?:\d+(?:\.\d+)?(?:e[-+]?\d+)?%?|nan|inf)"
_SENTENCE_END = re.compile(r"(?<=[.!?]) ")
# Bounds the search for a split, and the backtracking in a phrase's blanks.
_LONGEST_RETOLD = 1000
_MOST_SENTENCES = 8


class _Reader:
    """Recognises a catalogue's phrases with their blanks filled in."""

    def __init__(self, phrases: Mapping[Key, str], decimal_mark: str) -> None:
        self.phrases, self._decimal_mark = phrases, decimal_mark
        self._whole = {english: text for (english, _), text in phrases.items()}
        self._whole |= {
            english: text for (english, context), text in phrases.items() if not context
        }
        self._templates: list[tuple[str, str, str]] = []
        for english, text in self._whole.items():
            parts = list(Formatter().parse(english))
            blanks = [name for _, name, _, _ in parts if name is not None]
            if blanks and all(name.isidentifier() for name in blanks):
                self._templates.append((max((part[0] for part in parts), key=len), english, text))
        # The phrase with the most fixed words is the likeliest to have been the one written.
        self._templates.sort(key=lambda template: -len(re.sub(r"{.*?}", "", template[1])))

    def retell(self, english: str) -> str | None:
        if len(english) > _LONGEST_RETOLD:
            return None
        sentences = _SENTENCE_END.split(english, _MOST_SENTENCES)
        for count in range(1, len(sentences)):
            first = self._phrase(" ".join(sentences[:count]))
            if first and (rest := self.retell(" ".join(sentences[count:]))):
                return f"{first} {rest}"
        return self._phrase(english)

    def _phrase(self, english: str) -> str | None:
        if english in self._whole:
            return self._whole[english]
        for longest_words, template, text in self._templates:
            if longest_words in english and (match := re.fullmatch(_pattern(template), english)):
                return "".join(
                    words + (self._filling(match[name], bool(spec)) if name else "")
                    for words, name, spec, _ in Formatter().parse(text)
                )
        return None

    def _filling(self, english: str, is_figure: bool) -> str:
        if is_figure:
            return english.replace(".", self._decimal_mark)
        # Users' text, such as a section's name, stays as it is unless it is a whole phrase.
        return self._whole.get(english, english)


def _pattern(template: str) -> str:
    pattern, named = "", set()
    for words, name, spec, _ in Formatter().parse(template):
        pattern += re.escape(words)
        if name:
            pattern += (
                f"(?P={name})" if name in named else f"(?P<{name}>{_NUMBER if spec else '.+?'})"
            )
            named.add(name)
    return pattern


_readers: dict[Language, _Reader] = {}

"""Why a request was refused, in the reader's language."""

from http import HTTPStatus

from railwatch.errors import InputError
from railwatch.wording import Language, Text, retell

NO_SUCH_PAGE = Text("there is nothing at this address")
_UNUSABLE = Text("the address or the form holds something that cannot be used")
_PRINTABLE = Text("expected 1 to {longest:d} printable characters in the {field}")


class Refusal(InputError):
    """A refusal that knows its status, and can be said in any language."""

    def __init__(self, status: int, phrase: Text, **values: object) -> None:
        super().__init__(phrase.format(**values))
        self.status, self.phrase, self.values = status, phrase, values
        self.headers: dict[str, str] = {}


def reason_text(error: InputError, status: int, language: Language) -> str:
    """Give the reason. One that no catalogue has is replaced, not shown in English."""
    if isinstance(error, Refusal):
        return error.phrase.say(language, **error.values)
    general = NO_SUCH_PAGE if status == HTTPStatus.NOT_FOUND else _UNUSABLE
    return retell(str(error), language) or general[language]


def one_line(field: Text, given: str, longest: int) -> str:
    """Return a person's words on one line. They go on to terminals, logs and mail."""
    text = " ".join(given.split())
    if not 0 < len(text) <= longest or not text.isprintable():
        raise Refusal(HTTPStatus.BAD_REQUEST, _PRINTABLE, field=field, longest=longest)
    return text

"""Addresses and tokens of HTTP servers, as options. A mistaken one is never repeated."""

import click
from yarl import URL

from railwatch.errors import InputError
from railwatch_services.runtime import read_secret

DESK_PORT = 9470


class WebAddress(click.ParamType):
    """An http or https address, returned without its final slash."""

    name = "url"

    def __init__(self, allow_login: bool = True) -> None:
        self._allow_login = allow_login

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        """Check the address."""
        try:
            address = URL(value.strip())
        except ValueError:
            address = URL()
        if address.scheme not in ("http", "https") or not address.raw_host or address.query_string:
            self.fail("expected an address such as http://127.0.0.1:9093", param, ctx)
        if not self._allow_login and (address.user or address.password):
            self.fail("expected an address without a user name or password", param, ctx)
        return str(address.with_fragment(None)).rstrip("/")


def read_token(variable: str) -> str | None:
    """Return a secret that can travel in an HTTP header."""
    token = (read_secret(variable) or "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"expected one line of ASCII characters in {variable}")
    return token or None

"""Asks a running alerts service, with a login or with the shared token."""

import asyncio
import os
import secrets
from base64 import b64encode
from http import HTTPStatus
from typing import TypeVar

import aiohttp
import msgspec

from railwatch.errors import InputError
from railwatch_services.cli.web import read_token
from railwatch_services.page.actions import KEY_HEADER
from railwatch_services.runtime import read_secret

TIMEOUT_S = 15.0
_HOW_TO_SIGN = "; set RAILWATCH_TOKEN, or RAILWATCH_USER and RAILWATCH_PASSWORD"

Answer = TypeVar("Answer")


class _Refusal(msgspec.Struct):
    error: str


def ask(
    url: str,
    method: str,
    route: str,
    shape: type[Answer],
    body: object = None,
    query: dict[str, str | None] | None = None,
) -> Answer:
    """Return the answer. A request that got none is sent once more, under the same key."""
    headers = _credentials() | {KEY_HEADER: secrets.token_hex(16)}

    async def exchange() -> tuple[int, bytes]:
        async with aiohttp.request(
            method,
            f"{url}/api/{route}",
            params={name: value for name, value in (query or {}).items() if value},
            json=body,
            headers=headers,
            timeout=aiohttp.ClientTimeout(total=TIMEOUT_S),
            allow_redirects=False,
        ) as response:
            return response.status, await response.read()

    try:
        try:
            status, content = asyncio.run(exchange())
        except (aiohttp.ServerDisconnectedError, TimeoutError):
            status, content = asyncio.run(exchange())
    except (aiohttp.ClientError, TimeoutError):
        raise InputError(f"no alerts service answers at {url}; start one, or give --url") from None
    try:
        if status < HTTPStatus.MULTIPLE_CHOICES:
            return msgspec.json.decode(content, type=shape)
        reason = msgspec.json.decode(content, type=_Refusal).error
    except msgspec.DecodeError:
        reason = f"the answer from {url} (status {status}) is not an alerts service's; check --url"
    raise InputError(reason + (_HOW_TO_SIGN if status == HTTPStatus.UNAUTHORIZED else ""))


def _credentials() -> dict[str, str]:
    if user := os.environ.get("RAILWATCH_USER"):
        if not (password := read_secret("RAILWATCH_PASSWORD")):
            raise InputError("expected a password in RAILWATCH_PASSWORD, to go with RAILWATCH_USER")
        login = f"{user}:{password}".encode(errors="replace")
        return {"Authorization": f"Basic {b64encode(login).decode()}"}
    token = read_token("RAILWATCH_TOKEN")
    return {"Authorization": f"Bearer {token}"} if token else {}

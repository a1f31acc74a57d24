"""Finds out who sent a request: by cookie, password, the proxy's header or the shared token."""

import asyncio
import hmac
import logging
import math
import zlib
from base64 import b64decode
from dataclasses import dataclass, replace
from http import HTTPStatus
from ipaddress import ip_address, ip_network

from aiohttp import hdrs, web

from railwatch.wording import Text
from railwatch_services.alerts import Desk
from railwatch_services.page.logins.guesses import Guesses
from railwatch_services.page.logins.users import (
    MAX_NAME,
    ROLES,
    SESSION_S,
    Role,
    User,
    Users,
    name_key,
)
from railwatch_services.page.refusals import Refusal

# One password is checked at a time, since each takes 64 MiB. This many may wait for their turn.
MAX_WAITING = 50
READING = (hdrs.METH_GET, hdrs.METH_HEAD)

_READ_ONLY = Text("this service is read-only: it has no logins, and no RAILWATCH_TOKEN")
_WRONG_TOKEN = Text("the token is missing or wrong")
_SIGN_IN = Text("sign in first")
_WRONG_PASSWORD = Text("the name or the password is wrong")
_WAIT = Text("too many tries; wait {wait_s:d} s")
_NOT_ALLOWED = Text("your role does not allow this")
_OTHER_SITE = Text("expected JSON from the page itself, not a form or another site")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Visitor:
    """The shared token has a role and no name. A stranger has neither."""

    name: str | None = None
    role: Role | None = None
    # Whether the page itself can sign them out.
    has_session: bool = False

    def may(self, role: Role) -> bool:
        """Return whether they have this role or a higher one."""
        return self.role is not None and ROLES.index(self.role) >= ROLES.index(role)


class Gate:
    """One for each application."""

    def __init__(self, desk: Desk) -> None:
        self.users = Users(desk.data_dir)
        # A damaged file stops the start, not somebody's first request.
        self.users.exist()
        self._options, self._clock = desk.options, desk.clock
        self._proxies = [ip_network(each, strict=False) for each in desk.options.trusted_proxies]
        # Browsers share cookies between the ports of a host, where two services may run.
        self._cookie = f"railwatch-session-{zlib.crc32(bytes(self.users.path.resolve())):08x}"
        self._guesses = Guesses()
        self._checking = asyncio.Lock()
        self._waiting = 0

    async def admit(self, request: web.Request, role: Role | None) -> Visitor:
        """Return who is asking, or refuse one who lacks the role."""
        visitor = self._by_proxy(request) or self._by_cookie(request)
        scheme, _, given = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        if scheme.lower() == "bearer" and self._is_token(given.strip()):
            visitor = visitor if visitor.may("crew") else replace(visitor, role="crew")
        elif scheme.lower() == "basic" and role and not visitor.name and self.users.exist():
            # Only where a role is needed: a proxy with logins of its own passes its header on.
            user = await self.check_password(request, *_basic_login(given))
            visitor = Visitor(user.name, user.role)
        if role and not visitor.may(role):
            raise self._refusal(visitor, scheme.lower() == "bearer")
        if visitor.name and request.method not in READING:
            require_own_page(request)
        return visitor

    async def check_password(self, request: web.Request, name: str, password: str) -> User:
        """Return the login, or refuse. While it must wait, even the right password is refused."""
        key, address = name_key(name)[:MAX_NAME], self._address(request)
        if self._waiting >= MAX_WAITING:
            raise _wait(5)
        self._waiting += 1
        try:
            async with self._checking:
                if (wait_s := self._guesses.wait_s(key, address, self._clock())) > 0:
                    raise _wait(math.ceil(wait_s))
                if user := await asyncio.to_thread(self.users.verify, name, password):
                    self._guesses.succeeded(key, address)
                    return user
                self._guesses.failed(key, address, self._clock())
        finally:
            self._waiting -= 1
        # The name stays out of the log: people type their password there by mistake.
        logger.warning("refused a login from %r", address)
        raise Refusal(HTTPStatus.UNAUTHORIZED, _WRONG_PASSWORD)

    def sign_in(self, request: web.Request, response: web.StreamResponse, user: User) -> None:
        """Give the browser a session."""
        # TLS ends at a proxy, but the browser says which address it used.
        origin = request.headers.get(hdrs.ORIGIN) or self._options.public_url or ""
        response.set_cookie(
            self._cookie,
            self.users.open_session(user, self._clock()),
            max_age=SESSION_S,
            httponly=True,
            samesite="Lax",
            secure=origin.startswith("https:"),
        )

    def sign_out(self, request: web.Request, response: web.StreamResponse) -> None:
        """End the browser's session."""
        self.users.close_session(request.cookies.get(self._cookie, ""))
        response.del_cookie(self._cookie)

    def _by_proxy(self, request: web.Request) -> Visitor | None:
        header = self._options.user_header
        names = request.headers.getall(header, []) if header and self._is_proxy(request) else []
        # Of two, one is the client's own, which the proxy should have removed.
        name = " ".join(names[0].split()) if len(names) == 1 else ""
        if not (0 < len(name) <= MAX_NAME and name.isprintable()):
            return None
        if user := self.users.find(name):
            return Visitor(user.name, user.role)
        return Visitor(name, next((r for r in ROLES if r == self._options.header_role), None))

    def _by_cookie(self, request: web.Request) -> Visitor:
        secret = request.cookies.get(self._cookie)
        user = self.users.of_session(secret, self._clock()) if secret else None
        return Visitor(user.name, user.role, has_session=True) if user else Visitor()

    def _is_token(self, given: str) -> bool:
        token = self._options.token
        return token is not None and given.isascii() and hmac.compare_digest(given, token)

    def _is_proxy(self, request: web.Request) -> bool:
        if not (self._proxies and request.remote):
            return False
        peer = ip_address(request.remote)
        peer = getattr(peer, "ipv4_mapped", None) or peer
        return any(peer in network for network in self._proxies)

    def _address(self, request: web.Request) -> str:
        """The last forwarded address is the one that the proxy itself saw."""
        forwarded = ",".join(request.headers.getall(hdrs.X_FORWARDED_FOR, []))
        if forwarded and self._is_proxy(request):
            return forwarded.rpartition(",")[2].strip()[:64]
        return request.remote or ""

    def _refusal(self, visitor: Visitor, gave_token: bool) -> Refusal:
        if visitor.role or visitor.name:
            return Refusal(HTTPStatus.FORBIDDEN, _NOT_ALLOWED)
        options = self._options
        has_logins = options.require_login or options.user_header or self.users.exist()
        if not (has_logins or options.token):
            return Refusal(HTTPStatus.FORBIDDEN, _READ_ONLY)
        phrase = _SIGN_IN if has_logins and not gave_token else _WRONG_TOKEN
        refusal = Refusal(HTTPStatus.UNAUTHORIZED, phrase)
        # Never Basic: a browser would keep that password, and send it for any site that asks.
        refusal.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
        return refusal


GATE = web.AppKey("gate", Gate)
VISITOR = web.RequestKey("visitor", Visitor)


def require_own_page(request: web.Request) -> None:
    """Refuse what another site could make a browser send with its cookie.

    A form can only post, and never as JSON. For anything else a browser first asks leave, and no
    route gives it.
    """
    could_be_form = request.method == hdrs.METH_POST and request.content_type != "application/json"
    if could_be_form or request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        raise Refusal(HTTPStatus.FORBIDDEN, _OTHER_SITE)


def _basic_login(encoded: str) -> tuple[str, str]:
    try:
        name, _, password = b64decode(encoded.strip(), validate=True).decode().partition(":")
    except ValueError:
        raise Refusal(HTTPStatus.UNAUTHORIZED, _WRONG_PASSWORD) from None
    return name, password


def _wait(wait_s: int) -> Refusal:
    refusal = Refusal(HTTPStatus.TOO_MANY_REQUESTS, _WAIT, wait_s=wait_s)
    refusal.headers[hdrs.RETRY_AFTER] = str(wait_s)
    return refusal

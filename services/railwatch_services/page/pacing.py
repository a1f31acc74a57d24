"""Keeps viewers from starving the intake, which shares their event loop."""

import asyncio
import functools
import gzip
import time
from collections.abc import Callable, Hashable

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from railwatch_services.page.logins.gate import VISITOR
from railwatch_services.page.requests import DESK, REFRESH_HEADER, language_of, usual_language

# Of the loop's time. Beyond it viewers wait in turn, and their pages refresh less often.
SHARE = 0.3
BURST_S = 0.5
# How long a page is given to everyone who asks for it, unless an alert changes meanwhile.
SHARED_S = 1.0
MAX_SHARED = 200


class Pacer:
    """Draws one answer at a time, and remembers the latest pages."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._credit_s, self._credited_s = BURST_S, time.perf_counter()
        self._pages: dict[Hashable, bytes] = {}
        self._revision, self._since_s = -1, 0.0

    async def answer(self, request: web.Request, draw: Callable[[], web.Response]) -> web.Response:
        """Wait for a turn, and for the share to allow it."""
        async with self._turn:
            await asyncio.sleep(max(0.0, -self._credit()) / SHARE)
            if request.transport is None:
                # The viewer gave up waiting.
                return web.Response(status=web.HTTPServiceUnavailable.status_code)
            began_s = time.perf_counter()
            try:
                return draw()
            finally:
                self._credit_s = self._credit() - (time.perf_counter() - began_s)

    def pages(self, revision: int, now_s: float) -> dict[Hashable, bytes]:
        """Return the pages that are still good, to look in and to add to."""
        is_old = not 0 <= now_s - self._since_s < SHARED_S or len(self._pages) >= MAX_SHARED
        if is_old or revision != self._revision:
            self._pages, self._revision, self._since_s = {}, revision, now_s
        return self._pages

    def forget(self) -> None:
        """Draw every page anew: someone has changed something."""
        self._pages = {}

    def _credit(self) -> float:
        now_s = time.perf_counter()
        earned_s, self._credited_s = (now_s - self._credited_s) * SHARE, now_s
        self._credit_s = min(self._credit_s + earned_s, BURST_S)
        return self._credit_s


PACER = web.AppKey("pacer", Pacer)


def paced(view: Callable[[web.Request], web.Response]) -> Handler:
    """Make a route of a function that may take a while."""

    @functools.wraps(view)
    async def handler(request: web.Request) -> web.Response:
        return await request.app[PACER].answer(request, lambda: view(request))

    return handler


def shared_page(view: Callable[[web.Request], str]) -> Handler:
    """Make a route of a function that draws HTML. Viewers of one page share one drawing."""

    @functools.wraps(view)
    async def handler(request: web.Request) -> web.Response:
        desk, pacer, visitor = request.app[DESK], request.app[PACER], request[VISITOR]
        # A refresh leaves out the parts that carry the visitor's name.
        reader = (
            (visitor.role, bool(visitor.name)) if REFRESH_HEADER in request.headers else visitor
        )
        key = request.path_qs, language_of(request), usual_language(request), reader

        def draw() -> web.Response:
            pages = pacer.pages(desk.revision, desk.clock())
            if key not in pages:
                pages[key] = gzip.compress(view(request).encode(), compresslevel=3)
            return _html(request, pages[key])

        is_drawn = key in pacer.pages(desk.revision, desk.clock())
        return draw() if is_drawn else await pacer.answer(request, draw)

    return handler


def _html(request: web.Request, packed: bytes) -> web.Response:
    takes_gzip = "gzip" in request.headers.get(hdrs.ACCEPT_ENCODING, "")
    return web.Response(
        body=packed if takes_gzip else gzip.decompress(packed),
        headers={hdrs.CONTENT_ENCODING: "gzip"} if takes_gzip else None,
        content_type="text/html",
        charset="utf-8",
    )

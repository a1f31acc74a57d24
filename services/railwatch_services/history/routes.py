"""The routes that give levels, passages and samples."""

import asyncio
import time
from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import quote

import msgspec
from aiohttp import web

from railwatch.errors import InputError
from railwatch.history.cells import DAY_S
from railwatch_services.alerts.desk import NotFound
from railwatch_services.history.channel import KeptChannel
from railwatch_services.history.download import samples_wav
from railwatch_services.history.past import Past
from railwatch_services.history.recall import MAX_PASSAGES, NotKept
from railwatch_services.history.traces import MAX_POINTS, check_span


class _Query(msgspec.Struct, rename={"from_s": "from", "to_s": "to"}):
    line: str | None = None
    section: str | None = None
    channel: str | None = None
    value: str | None = None
    from_s: float | None = None
    to_s: float | None = None
    points: Annotated[int, msgspec.Meta(ge=1)] = 500
    limit: Annotated[int, msgspec.Meta(ge=1, le=MAX_PASSAGES)] = 10_000

    @staticmethod
    def of(request: web.Request) -> "_Query":
        given = {name: value for name, value in request.query.items() if value}
        try:
            return msgspec.convert(given, _Query, strict=False)
        except msgspec.ValidationError as error:
            raise InputError(f"unusable query: {error}") from error

    def span(self, usual_s: float) -> tuple[float, float]:
        to_s = time.time() if self.to_s is None else self.to_s
        from_s = max(0.0, to_s - usual_s) if self.from_s is None else self.from_s
        check_span(from_s, to_s)
        return from_s, to_s

    def find(self, past: Past) -> KeptChannel:
        if self.section is None:
            raise InputError("expected a `section`")
        try:
            return past.find(self.line, self.section, self.channel)
        except NotKept as error:
            raise NotFound(str(error)) from error


def history_routes(past: Past) -> web.RouteTableDef:
    """Return the routes. They raise InputError and NotFound, for the page's guard to answer."""
    routes = web.RouteTableDef()
    # Each holds its samples in memory twice over.
    downloads = asyncio.Semaphore(2)

    @routes.get("/api/history")
    async def _history(request: web.Request) -> web.Response:
        query = _Query.of(request)
        channel = query.find(past)
        value, level = query.value or channel.value, channel.level
        trace = past.trace(channel.key, *query.span(DAY_S), min(query.points, MAX_POINTS), value)
        about = {"value": value, "unit": channel.unit_of(value), "values": channel.values}
        limits = level and {
            "min": level.minimum,
            "max": level.maximum,
            "max_residual": level.max_residual,
        }
        return _json(msgspec.structs.asdict(trace) | about | {"limits": limits})

    @routes.get("/api/passages")
    async def _passages(request: web.Request) -> web.Response:
        query = _Query.of(request)
        lines = [query.find(past).key[0]] if query.section else list(past.lines)
        if not (lines := [line for line in lines if query.line in (None, line)]):
            raise NotFound(f"there is no line {query.line!r}")
        span = query.span(usual_s=time.time())
        found = [
            p for line in lines for p in past.passages(line, query.section, *span, query.limit)
        ]
        return _json(sorted(found, key=lambda passage: passage.start_s)[-query.limit :])

    @routes.get("/api/samples.wav")
    async def _samples(request: web.Request) -> web.Response:
        query = _Query.of(request)
        keys, sources = query.find(past).keys, [past.exhibits.clips, past.source]
        try:
            async with downloads:
                body, start_s = await asyncio.to_thread(samples_wav, sources, keys, *query.span(10))
        except NotKept as error:
            raise NotFound(str(error)) from error
        except ConnectionError as error:
            return _json({"error": str(error)}, 503)
        _, section, channel = keys[0]
        name = f"{section} {channel} {datetime.fromtimestamp(start_s, UTC):%Y%m%dT%H%M%SZ}.wav"
        headers = {
            "Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}",
            "X-Start-S": f"{start_s:.6f}",
        }
        return web.Response(body=body, content_type="audio/wav", headers=headers)

    return routes


def _json(content: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(content)
    return web.Response(body=body, status=status, content_type="application/json")

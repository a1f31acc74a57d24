"""The line page, and the JSON routes behind it and behind `railwatch work`."""

from aiohttp import web

from railwatch_services.alerts import Desk
from railwatch_services.page import api, views
from railwatch_services.page.requests import DESK, guard

__all__ = ["add_page"]


def add_page(app: web.Application, desk: Desk) -> None:
    """Serve the desk from this application."""
    app[DESK] = desk
    app.middlewares.append(guard)
    app.add_routes([*api.routes, *views.routes])

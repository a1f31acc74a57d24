"""The line page, and the JSON routes behind it and behind `railwatch work`."""

from pathlib import Path

from aiohttp import web

from railwatch_services.alerts import Desk
from railwatch_services.history.routes import history_routes
from railwatch_services.page import actions, api
from railwatch_services.page.guard import guard
from railwatch_services.page.logins import routes as logins
from railwatch_services.page.logins.gate import GATE, Gate
from railwatch_services.page.overview import OVERVIEWS, Overviews
from railwatch_services.page.pacing import PACER, Pacer
from railwatch_services.page.requests import DESK
from railwatch_services.page.views import alert, chart, line, moment, section

__all__ = ["add_page"]


def add_page(app: web.Application, desk: Desk) -> None:
    """Serve the desk from this application."""
    app[DESK], app[GATE] = desk, Gate(desk)
    app[OVERVIEWS], app[PACER] = Overviews(desk), Pacer()
    app.middlewares.append(guard)
    app.router.add_static("/static", Path(__file__).with_name("static"))
    app.add_routes(history_routes(desk.past))
    for module in (api, actions, logins, line, alert, section, chart, moment):
        app.add_routes(module.routes)

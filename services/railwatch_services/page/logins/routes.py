"""Signing in and out, and the administrator's list of logins."""

import asyncio
from http import HTTPStatus

import msgspec
from aiohttp import web

from railwatch.wording import Text
from railwatch_services.page.logins.gate import GATE, VISITOR, require_own_page
from railwatch_services.page.logins.users import Role, name_key
from railwatch_services.page.pacing import shared_page
from railwatch_services.page.refusals import Refusal
from railwatch_services.page.requests import Selection, json_response, read_body, read_query
from railwatch_services.page.views.rendering import render

_OWN_LOGIN = Text("you cannot remove your own login, or change its role")

routes = web.RouteTableDef()


class _Login(msgspec.Struct, forbid_unknown_fields=True):
    name: str
    password: str


class _NewPassword(msgspec.Struct, forbid_unknown_fields=True):
    password: str
    new_password: str


class _Account(msgspec.Struct, forbid_unknown_fields=True):
    name: str
    role: Role | None = None
    password: str | None = None


@routes.get("/api/session")
async def _session(request: web.Request) -> web.Response:
    return json_response({"name": request[VISITOR].name, "role": request[VISITOR].role})


@routes.post("/api/session")
async def _sign_in(request: web.Request) -> web.Response:
    require_own_page(request)
    gate, login = request.app[GATE], await read_body(request, _Login)
    user = await gate.check_password(request, login.name, login.password)
    response = json_response({"name": user.name, "role": user.role})
    gate.sign_in(request, response, user)
    return response


@routes.delete("/api/session")
async def _sign_out(request: web.Request) -> web.Response:
    response = json_response({"name": None, "role": None})
    request.app[GATE].sign_out(request, response)
    return response


@routes.post("/api/session/password")
async def _change_password(request: web.Request) -> web.Response:
    gate, body = request.app[GATE], await read_body(request, _NewPassword)
    user = await gate.check_password(request, request[VISITOR].name or "", body.password)
    await asyncio.to_thread(gate.users.change, user.name, password=body.new_password)
    response = json_response(user)
    gate.sign_in(request, response, user)
    return response


@routes.get("/users")
@shared_page
def _users_page(request: web.Request) -> str:
    query = read_query(request, Selection)
    return render(request, "users.html", query, None, users=request.app[GATE].users.all())


@routes.get("/api/users")
async def _users(request: web.Request) -> web.Response:
    return json_response(request.app[GATE].users.all())


@routes.post("/api/users")
async def _add_user(request: web.Request) -> web.Response:
    users, body = request.app[GATE].users, await read_body(request, _Account)
    user = await asyncio.to_thread(users.add, body.name, body.role or "viewer", body.password)
    return json_response(user, HTTPStatus.CREATED)


@routes.patch("/api/users")
async def _change_user(request: web.Request) -> web.Response:
    users, body = request.app[GATE].users, await read_body(request, _Account)
    if body.role not in (None, "admin"):
        _spare_own_login(request, body.name)
    return json_response(await asyncio.to_thread(users.change, body.name, body.role, body.password))


@routes.delete("/api/users")
async def _remove_user(request: web.Request) -> web.Response:
    body = await read_body(request, _Account)
    _spare_own_login(request, body.name)
    return json_response(request.app[GATE].users.remove(body.name))


def _spare_own_login(request: web.Request, name: str) -> None:
    """So that an administrator always remains."""
    if name_key(name) == name_key(request[VISITOR].name or ""):
        raise Refusal(HTTPStatus.BAD_REQUEST, _OWN_LOGIN)

import json
import sqlite3
import stat
from contextlib import closing

import pytest
import requests
from argon2 import PasswordHasher, profiles
from click.testing import CliRunner

from railwatch_services.cli import cli
from railwatch_services.page.logins import users as store
from railwatch_services.page.logins.guesses import Guesses
from railwatch_services.page.logins.users import ROLES, SESSION_S, Users
from tests.page.clients import call
from tests.support.desk import ServedBench
from tests.support.environment import ROOT

PASSWORD = "correct horse"
ACKNOWLEDGE = "POST", "/api/alerts/1/acknowledge"
PROXY = {"user_header": "X-User", "trusted_proxies": ("127.0.0.0/8",)}


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Start a service with one alert, and with a login named after each role."""
    monkeypatch.setattr(store, "_hasher", PasswordHasher.from_parameters(profiles.CHEAPEST))
    for role in ROLES:
        Users(tmp_path).add(role.title(), role, PASSWORD)

    def start(**options):
        served = ServedBench(tmp_path, **options)
        served.bench.begin("1P")
        served.play(2)
        return served

    return start


def sign_in(served, name, password=PASSWORD, **headers):
    session = requests.Session()
    login = {"name": name, "password": password}
    session.answer = call(served, "POST", "/api/session", login, None, session, **headers)
    return session


def status(served, method, path, body=None, session=None, token=None, **headers):
    return call(served, method, path, body, token, session, **headers).status_code


def test_each_role_may_do_its_own_and_no_more(serve):
    with serve(require_login=True) as served:
        tries = [("GET", "/api/work"), ACKNOWLEDGE, ("GET", "/api/users"), ("GET", "/users")]
        for name, expected in {
            "nobody": [401, 401, 401, 401],
            "viewer": [200, 403, 403, 403],
            "crew": [200, 200, 403, 403],
            "admin": [200, 200, 200, 200],
        }.items():
            session = sign_in(served, name)
            assert [status(served, *each, session=session) for each in tries] == expected
        shared = [call(served, *each, {"by": "east"}).status_code for each in tries]
        assert shared == [200, 200, 403, 403]


def test_a_required_login_covers_every_route_but_the_probes(serve):
    with serve(require_login=True) as served:
        paths = "/ /log /past /section?section=1P /section/chart /alerts/1 /metrics /nothing"
        routes = "alerts alerts/1/evidence work.csv sections windows history passages samples.wav"
        for path in [*paths.split(), *(f"/api/{route}" for route in routes.split())]:
            answer = call(served, "GET", path, token=None)
            assert (answer.status_code, "line=main" in answer.text) == (401, False), path
        for path in ("/healthz", "/readyz", "/static/page.css"):
            assert status(served, "GET", path) == 200


def test_an_action_carries_its_true_author(serve):
    with serve() as served:
        call(served, *ACKNOWLEDGE, {"by": "Admin"}, None, sign_in(served, "CREW"))
        call(served, *ACKNOWLEDGE, {"by": "admin"})
        actions = call(served, *ACKNOWLEDGE, {"by": "east"}).json()["actions"]
    assert [done["by"] for done in actions] == ["Crew", "admin (token)", "east"]


def test_a_shared_drawing_never_shows_another_s_name_or_buttons(serve):
    with serve(token=None) as served:
        sessions = {name: sign_in(served, name) for name in ("admin", "viewer")}
        for refresh in ({}, {"X_Railwatch_Refresh": "1"}):
            admin, viewer = (
                call(served, "GET", "/", None, None, each, **refresh).text
                for each in sessions.values()
            )
            assert ("Acknowledge" in admin, "Acknowledge" in viewer) == (True, False)
            assert ("Admin" in admin, "Admin" in viewer) == (not refresh, False)


def test_a_cookie_is_no_use_to_another_site(serve):
    with serve() as served:
        crew = sign_in(served, "crew")
        cookie = crew.answer.headers["Set-Cookie"]
        assert ("HttpOnly" in cookie, "SameSite=Lax" in cookie, "Secure" in cookie) == (1, 1, 0)
        over_tls = sign_in(served, "crew", Origin="https://railwatch.example.org")
        assert "Secure" in over_tls.answer.headers["Set-Cookie"]
        for headers in (
            {"Content_Type": "text/plain"},
            {"Content_Type": "application/x-www-form-urlencoded"},
            {"Sec_Fetch_Site": "same-site"},
        ):
            assert status(served, *ACKNOWLEDGE, {}, crew, **headers) == 403
            assert sign_in(served, "crew", **headers).answer.status_code == 403
        assert call(served, "GET", "/api/alerts/1").json()["actions"] == []


def test_a_session_outlasts_a_restart_and_ends_when_it_should(serve, tmp_path):
    with serve(require_login=True) as served:

        def leave(session):
            copy = session.cookies.copy()
            call(served, "DELETE", "/api/session", None, None, session)
            session.cookies = copy

        for end in (
            leave,
            lambda _: served.do(served.bench.skip, SESSION_S + 1),
            lambda _: Users(tmp_path).change("crew", password=PASSWORD),
            lambda _: Users(tmp_path).remove("crew"),
        ):
            session = sign_in(served, "crew")
            served.stop()
            served.start()
            assert status(served, "GET", "/api/work", session=session) == 200
            end(session)
            assert status(served, "GET", "/api/work", session=session) == 401


def test_guesses_are_slowed_but_the_token_and_other_people_are_not(serve):
    with serve() as served:
        answers = [sign_in(served, "crew", "guess").answer.status_code for _ in range(6)]
        assert answers == [401] * 5 + [429]
        assert sign_in(served, "crew").answer.headers["Retry-After"] == "2"
        assert sign_in(served, "admin").answer.ok
        assert call(served, *ACKNOWLEDGE, {"by": "east"}).ok
        served.play(2)
        assert sign_in(served, "crew").answer.ok


def test_a_day_of_guessing_gets_few_tries_and_keeps_the_owner_out_a_minute_at_most():
    guesses, now_s, tries = Guesses(), 0.0, 0
    while (now_s := now_s + guesses.wait_s("crew", "far", now_s)) < 86400:
        guesses.failed("crew", "far", now_s)
        tries += 1
        assert guesses.wait_s("crew", "home", now_s) <= 60
    assert tries <= 110


@pytest.mark.parametrize(
    ("options", "name", "reading", "acting"),
    [
        (PROXY, "crew", 200, 200),
        (PROXY, "stranger", 200, 403),
        (PROXY | {"header_role": "crew"}, "stranger", 200, 200),
        (PROXY | {"header_role": "crew"}, "viewer", 200, 403),
        (PROXY | {"header_role": "none"}, "stranger", 403, 403),
        (PROXY | {"trusted_proxies": ("192.0.2.1",)}, "crew", 401, 401),
        ({}, "crew", 401, 401),
    ],
)
def test_only_a_trusted_proxy_s_header_is_believed(serve, options, name, reading, acting):
    with serve(require_login=True, **options) as served:
        assert status(served, "GET", "/", X_User=name) == reading
        assert status(served, *ACKNOWLEDGE, {}, X_User=name) == acting
        authors = [
            done["by"].lower() for done in call(served, "GET", "/api/alerts/1").json()["actions"]
        ]
        assert authors == [name] * (acting == 200)


def test_a_proxy_s_own_password_is_no_obstacle_to_reading(serve):
    with serve() as served:
        assert status(served, "GET", "/api/work", Authorization="Basic dTpw") == 200


def test_an_admin_manages_logins_but_cannot_leave_none(serve):
    with serve() as served:
        admin = sign_in(served, "admin")
        for method, body, expected in [
            ("POST", {"name": "Оля", "role": "crew", "password": PASSWORD}, 201),
            ("POST", {"name": "ОЛЯ"}, 400),
            ("POST", {"name": "Short", "password": "short"}, 400),
            ("PATCH", {"name": "оля", "role": "admin"}, 200),
            ("PATCH", {"name": "admin", "role": "viewer"}, 400),
            ("DELETE", {"name": "admin"}, 400),
            ("DELETE", {"name": "viewer"}, 200),
            ("DELETE", {"name": "viewer"}, 404),
        ]:
            assert status(served, method, "/api/users", body, admin) == expected, body
        assert sign_in(served, "Оля").answer.json() == {"name": "Оля", "role": "admin"}
        for old, expected in (("wrong", 401), (PASSWORD, 200)):
            change = {"password": old, "new_password": "a new password"}
            assert status(served, "POST", "/api/session/password", change, admin) == expected
        assert status(served, "GET", "/api/users", session=admin) == 200
        assert not sign_in(served, "admin").answer.ok


def test_the_command_keeps_only_a_hash_in_a_private_file(tmp_path):
    def users(*arguments, typed=None, status=0):
        result = CliRunner().invoke(cli, ["users", *arguments, f"--data-dir={tmp_path}"], typed)
        assert result.exit_code == status, result.output
        return result.output

    users("add", "Олена", "--role", "crew", typed=f"{PASSWORD}\r\n")
    users("add", "sso", "--no-password")
    users("role", "sso", "admin")
    assert "10 to 256" in users("password", "олена", typed="short\n", status=2)
    assert "no login called" in users("remove", "nobody", status=2)
    listed = [(u["name"], u["role"]) for u in json.loads(users("list", "--json"))["users"]]
    assert listed == [("sso", "admin"), ("Олена", "crew")]
    kept = Users(tmp_path)
    assert (bool(kept.verify("Олена", PASSWORD)), kept.verify("sso", "")) == (True, None)
    assert stat.S_IMODE(kept.path.stat().st_mode) == 0o600
    content = kept.path.read_bytes()
    assert (b"$argon2id$" in content, PASSWORD.encode() in content) == (True, False)
    with closing(sqlite3.connect(kept.path)) as database:
        database.execute("PRAGMA user_version = 2")
    assert "format version 2" in users("list", status=2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--user-header=X-User"], "expected --trusted-proxy"),
        (["--trusted-proxy=proxy.example.org"], "an address or a network"),
        (["--user-header=X User"], "a header's name"),
    ],
)
def test_a_proxy_that_is_set_up_wrongly_stops_the_start(options, cause):
    result = CliRunner().invoke(cli, ["alerts", f"--config={ROOT / 'deploy/lines'}", *options])
    assert (result.exit_code, cause in result.output) == (2, True)

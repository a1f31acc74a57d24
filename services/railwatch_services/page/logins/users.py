"""People's logins and sessions. Each call opens the file, so a change takes effect at once."""

import hashlib
import secrets
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from http import HTTPStatus
from pathlib import Path
from typing import Literal, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from railwatch.errors import InputError
from railwatch.wording import Text
from railwatch_services.page.refusals import Refusal, one_line

USERS_FILE = "users.sqlite"
USERS_VERSION = 1
MAX_NAME = 80
MAX_USERS = 10_000
SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 256
SESSION_S = 30 * 86400
SESSIONS_PER_USER = 20

# Each may do all that the one before it may.
Role = Literal["viewer", "crew", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)

NAME = Text("name", "a field of a form")
_NO_COLON = Text("expected a name without a colon")
_PASSWORD_LENGTH = Text("expected a password of {shortest:d} to {longest:d} characters")
_TAKEN = Text("there is a login called {name} already")
_UNKNOWN = Text("there is no login called {name}")
_TOO_MANY = Text("there are {count:d} logins already; remove some first")

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS users (
    key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, password_hash TEXT
);
CREATE TABLE IF NOT EXISTS sessions (
    digest TEXT PRIMARY KEY, key TEXT NOT NULL, expires_s REAL NOT NULL
);
PRAGMA user_version = {USERS_VERSION};
COMMIT;
"""
_COLUMNS = "name, role, password_hash IS NOT NULL"
_hasher = PasswordHasher()


@dataclass(frozen=True)
class User:
    """One without a password comes in through the proxy only."""

    name: str
    role: Role
    has_password: bool


class Users:
    """Safe in any thread. The methods that take a password are slow on purpose."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / USERS_FILE

    def exist(self) -> bool:
        """Return whether anybody has a login."""
        return bool(self._users("LIMIT 1"))

    def all(self) -> list[User]:
        """Return everybody, by name."""
        return self._users("ORDER BY key")

    def find(self, name: str) -> User | None:
        """Return a login. Capitals do not matter."""
        return next(iter(self._users("WHERE key = ?", name_key(name))), None)

    def add(self, name: str, role: Role, password: str | None) -> User:
        """Make a new login."""
        name = one_line(NAME, name, MAX_NAME)
        if ":" in name:
            raise Refusal(HTTPStatus.BAD_REQUEST, _NO_COLON)
        hashed = None if password is None else _hash(password)
        with self._open() as database:
            if database.execute("SELECT count(*) FROM users").fetchone()[0] >= MAX_USERS:
                raise Refusal(HTTPStatus.BAD_REQUEST, _TOO_MANY, count=MAX_USERS)
            row = name_key(name), name, role, hashed
            if not database.execute("INSERT OR IGNORE INTO users VALUES (?,?,?,?)", row).rowcount:
                raise Refusal(HTTPStatus.BAD_REQUEST, _TAKEN, name=name)
        return User(name, role, hashed is not None)

    def change(self, name: str, role: Role | None = None, password: str | None = None) -> User:
        """Set a role or a password. A new password signs its owner out everywhere."""
        user, key = self.require(name), name_key(name)
        hashed = None if password is None else _hash(password)
        with self._open() as database:
            database.execute(
                "UPDATE users SET role = coalesce(?, role),"
                " password_hash = coalesce(?, password_hash) WHERE key = ?",
                (role, hashed, key),
            )
            if hashed:
                database.execute("DELETE FROM sessions WHERE key = ?", (key,))
        return self.require(user.name)

    def remove(self, name: str) -> User:
        """Delete a login and its sessions. Its name stays on what it did."""
        user = self.require(name)
        with self._open() as database:
            database.execute("DELETE FROM users WHERE key = ?", (name_key(name),))
            database.execute("DELETE FROM sessions WHERE key = ?", (name_key(name),))
        return user

    def require(self, name: str) -> User:
        """Return a login that must exist."""
        if user := self.find(name):
            return user
        raise Refusal(HTTPStatus.NOT_FOUND, _UNKNOWN, name=name)

    def verify(self, name: str, password: str) -> User | None:
        """Return the login if this is its password. An unknown name takes as long to refuse."""
        rows = self._read("SELECT password_hash FROM users WHERE key = ?", name_key(name))
        stored = str(rows[0][0] or "") if rows else ""
        try:
            _hasher.verify(stored or _nobody_s_hash(), _normal(password))
        except (VerificationError, InvalidHashError):
            return None
        return self.find(name) if stored else None

    def open_session(self, user: User, now_s: float) -> str:
        """Return a cookie's secret. Only its digest is stored, so a backup signs nobody in."""
        secret, key = secrets.token_urlsafe(32), name_key(user.name)
        with self._open() as database:
            row = _digest(secret), key, now_s + SESSION_S
            database.execute("INSERT INTO sessions VALUES (?, ?, ?)", row)
            database.execute(
                "DELETE FROM sessions WHERE expires_s < ? OR rowid IN (SELECT rowid FROM sessions"
                " WHERE key = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
                (now_s, key, SESSIONS_PER_USER),
            )
        return secret

    def of_session(self, secret: str, now_s: float) -> User | None:
        """Return whose session this is, unless it is over."""
        where = "JOIN sessions USING (key) WHERE digest = ? AND expires_s > ?"
        return next(iter(self._users(where, _digest(secret), now_s)), None)

    def close_session(self, secret: str) -> None:
        """Sign out."""
        if self.path.exists():
            with self._open() as database:
                database.execute("DELETE FROM sessions WHERE digest = ?", (_digest(secret),))

    def _users(self, where: str, *values: object) -> list[User]:
        rows = self._read(f"SELECT {_COLUMNS} FROM users {where}", *values)
        return [User(name, role, bool(has_password)) for name, role, has_password in rows]

    def _read(self, query: str, *values: object) -> list[sqlite3.Row]:
        if not self.path.exists():
            return []
        with self._open() as database:
            return database.execute(query, values).fetchall()

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(0o600)
        try:
            with closing(sqlite3.connect(self.path)) as database, database:
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if version == 0:
                    database.executescript(_SCHEMA)
                elif version != USERS_VERSION:
                    raise sqlite3.DatabaseError(
                        f"it has format version {version}; this release reads {USERS_VERSION}"
                    )
                yield database
        except sqlite3.Error as error:
            raise InputError(f"cannot use the logins in {self.path}: {error}") from error


def name_key(name: str) -> str:
    """Return what all spellings of a name have in common."""
    return " ".join(_normal(name).casefold().split())


def _normal(text: str) -> str:
    # A phone and a desktop may compose "й" differently.
    return unicodedata.normalize("NFKC", text.encode(errors="replace").decode())


def _hash(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        limits = {"shortest": SHORTEST_PASSWORD, "longest": LONGEST_PASSWORD}
        raise Refusal(HTTPStatus.BAD_REQUEST, _PASSWORD_LENGTH, **limits)
    return _hasher.hash(_normal(password))


@cache
def _nobody_s_hash() -> str:
    return _hasher.hash(secrets.token_hex())


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

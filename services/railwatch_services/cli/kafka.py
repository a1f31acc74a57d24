"""The options of every subcommand that talks to Kafka."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from railwatch.errors import InputError
from railwatch_services.runtime import read_secret
from railwatch_services.streaming.outage import quieten_clients
from railwatch_services.streaming.settings import KafkaSettings, Login, tls_context

DEFAULT_PORT = 9092

_ADDRESS = re.compile(r"(?P<host>\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(?P<port>\d{1,5}))?", re.ASCII)
_PEM_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_OPTIONS = [
    click.option(
        "--bootstrap",
        default=f"127.0.0.1:{DEFAULT_PORT}",
        show_default=True,
        envvar="RAILWATCH_BOOTSTRAP",
        metavar="HOST:PORT,...",
        help="The Kafka brokers to contact first.",
    ),
    click.option("--tls", is_flag=True, envvar="RAILWATCH_TLS", help="Reach Kafka over TLS."),
    click.option(
        "--tls-ca",
        type=_PEM_FILE,
        envvar="RAILWATCH_TLS_CA",
        help="Trust this authority in place of the system's. Implies --tls.",
    ),
    click.option(
        "--tls-cert",
        type=_PEM_FILE,
        envvar="RAILWATCH_TLS_CERT",
        help="This client's certificate. Implies --tls.",
    ),
    click.option(
        "--tls-key",
        type=_PEM_FILE,
        envvar="RAILWATCH_TLS_KEY",
        help="The certificate's key. Its password is read from RAILWATCH_TLS_KEY_PASSWORD.",
    ),
    click.option(
        "--sasl",
        type=click.Choice(["plain", "scram-sha-256", "scram-sha-512"], case_sensitive=False),
        envvar="RAILWATCH_SASL",
        help="Log in to Kafka. The password is read from RAILWATCH_SASL_PASSWORD.",
    ),
    click.option("--sasl-user", envvar="RAILWATCH_SASL_USER", help="The name to log in with."),
]


def kafka_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the broker, TLS and SASL options, and pass them on as `kafka: KafkaSettings`."""

    @functools.wraps(command)
    def with_settings(
        *,
        bootstrap: str,
        tls: bool,
        tls_ca: Path | None,
        tls_cert: Path | None,
        tls_key: Path | None,
        sasl: str | None,
        sasl_user: str | None,
        **others: Any,
    ) -> None:
        if tls_key and not tls_cert:
            raise InputError("--tls-key needs --tls-cert")
        context = None
        if tls or tls_ca or tls_cert:
            password = read_secret("RAILWATCH_TLS_KEY_PASSWORD")
            context = tls_context(tls_ca, tls_cert, tls_key, password)
        addresses = tuple(_address(text.strip()) for text in bootstrap.split(","))
        quieten_clients()
        command(kafka=KafkaSettings(addresses, context, _login(sasl, sasl_user)), **others)

    for option in reversed(_OPTIONS):
        option(with_settings)
    return with_settings


def _address(text: str) -> str:
    match = _ADDRESS.fullmatch(text)
    port = int(match["port"] or DEFAULT_PORT) if match else 0
    if match is None or not 0 < port < 2**16:
        # The text is not repeated, since a mistaken URL may hold a password.
        raise InputError("expected --bootstrap as HOST:PORT, or several separated by commas")
    return f"{match['host']}:{port}"


def _login(mechanism: str | None, user: str | None) -> Login | None:
    if not mechanism:
        if user:
            raise InputError("--sasl-user needs --sasl")
        return None
    password = read_secret("RAILWATCH_SASL_PASSWORD")
    if not user or not password:
        raise InputError(
            "--sasl needs --sasl-user, and a password in RAILWATCH_SASL_PASSWORD "
            "or in the file that RAILWATCH_SASL_PASSWORD_FILE names"
        )
    return Login(mechanism.upper(), user, password)

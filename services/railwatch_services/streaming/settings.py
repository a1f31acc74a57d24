"""How to reach the cluster."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from railwatch.errors import InputError

RETRY_S = 1.0


@dataclass(frozen=True)
class Login:
    """A SASL identity."""

    mechanism: str
    user: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class KafkaSettings:
    """Brokers as `host:port`, and the means to prove who is on each end."""

    bootstrap: tuple[str, ...]
    tls: ssl.SSLContext | None = None
    login: Login | None = None

    def __str__(self) -> str:
        return ",".join(self.bootstrap)

    def client_arguments(self) -> dict[str, Any]:
        """Return the keyword arguments that kafka-python and aiokafka both understand."""
        transport = "SSL" if self.tls else "PLAINTEXT"
        arguments = {
            "bootstrap_servers": list(self.bootstrap),
            "security_protocol": f"SASL_{transport}" if self.login else transport,
            "ssl_context": self.tls,
        }
        if self.login is None:
            return arguments
        return arguments | {
            "sasl_mechanism": self.login.mechanism,
            "sasl_plain_username": self.login.user,
            "sasl_plain_password": self.login.password,
        }


def tls_context(
    authority: Path | None, certificate: Path | None, key: Path | None, key_password: str | None
) -> ssl.SSLContext:
    """Return a context that checks the broker's certificate and host name."""
    try:
        context = ssl.create_default_context(cafile=authority)
    except ssl.SSLError as error:
        raise InputError(f"{authority}: expected certificates in PEM format") from error
    if certificate is not None:
        try:
            # Without a password OpenSSL would prompt for one, and a service would hang.
            context.load_cert_chain(certificate, key, key_password or "")
        except ssl.SSLError as error:
            raise InputError(
                f"cannot load {certificate} with its key: expected a matching pair in PEM format, "
                "and RAILWATCH_TLS_KEY_PASSWORD if the key is encrypted"
            ) from error
    return context

"""Subscribes to a logger's readings at an MQTT broker. It never publishes."""

import hashlib
import math
import re
import socket
import ssl
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import msgspec
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from railwatch.analysis.messages import Batch, SourceFault
from railwatch.config.sources import MqttPoint
from railwatch.errors import InputError
from railwatch.readings.table import reading_time, reading_value
from railwatch.wording import Text
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.live import LiveReadings, Reading
from railwatch_services.collector.options import Channels, Server, SourceOptions
from railwatch_services.collector.streams import Place
from railwatch_services.runtime import read_secret

MAX_MESSAGE_BYTES = 256 * 1024
# A broker that has died without a word is noticed after twice this.
_KEEPALIVE_S = 10
_RETRY_S = 1, 5

_UNREACHABLE = Text("The MQTT broker {server} cannot be reached.")
_UNTRUSTED = Text("The certificate of the MQTT broker {server} is not trusted: {reason}.")
_REFUSED = Text("The MQTT broker {server} refuses the collector: {reason}.")
_MISSING = object()


class MqttSource:
    """One broker. Its session outlasts the connection, so the broker keeps what is missed."""

    def __init__(
        self,
        line: str,
        channels: Channels,
        name: str | None,
        options: SourceOptions,
        outlet: Outlet,
    ) -> None:
        self._server, self._outlet = options.mqtt[name], outlet
        self._live = LiveReadings(line, channels, options, outlet)
        self._places = [(section.id, channel.id) for section, channel in channels]
        self._points: defaultdict[str, list[tuple[Place, MqttPoint]]] = defaultdict(list)
        for place, (_, channel) in zip(self._places, channels, strict=True):
            assert channel.mqtt is not None
            self._points[channel.mqtt.topic].append((place, channel.mqtt))
        self._name, self._is_up = f"mqtt {self._server}", False
        identity = hashlib.sha256(repr((socket.gethostname(), line, self._places)).encode())
        client_id = f"railwatch{identity.hexdigest()[:14]}"
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=False)
        _secure(client, self._server, name, options)
        client.reconnect_delay_set(*_RETRY_S)
        client.on_connect, client.on_connect_fail = self._connected, self._not_connected
        client.on_subscribe, client.on_disconnect = self._subscribed, self._disconnected
        client.on_message = self._received

    def batches(self, stop: threading.Event) -> Iterator[Batch]:
        """Connect, and connect again whenever the connection is lost."""
        waiting = _UNREACHABLE.format(server=str(self._server))
        self._live.set_fault(self._places, SourceFault("data_source_down", waiting), time.time())
        self._client.connect_async(self._server.host, self._server.port, _KEEPALIVE_S)
        self._client.loop_start()
        try:
            yield from self._live.batches(stop)
        finally:
            self._is_up = False
            self._client.disconnect()
            self._client.loop_stop()

    def _report(self, text: Text | None, reason: object = "") -> None:
        blanks = {"server": str(self._server), "reason": str(reason).rstrip(".")}
        message = text.format(**blanks) if text else None
        fault = SourceFault("data_source_down", message) if message else None
        self._live.set_fault(self._places, fault, time.time())
        self._outlet.report(self._name, message)
        self._is_up = text is None

    def _connected(self, client: Client, _: Any, __: Any, code: ReasonCode, ___: Any) -> None:
        if code.is_failure:
            self._report(_REFUSED, code)
        else:
            self._report(None)
            client.subscribe([(topic, 1) for topic in self._points])

    def _subscribed(
        self, _: Client, __: Any, ___: int, codes: list[ReasonCode], *rest: Any
    ) -> None:
        for topic, code in zip(self._points, codes, strict=False):
            if code.is_failure:
                self._report(_REFUSED, topic)

    def _not_connected(self, *_: Any) -> None:
        # The client calls this while it handles the error, and does not pass it on.
        if isinstance(error := sys.exception(), ssl.SSLCertVerificationError):
            self._report(_UNTRUSTED, error.verify_message)
        else:
            self._report(_UNREACHABLE)

    def _disconnected(self, _: Client, __: Any, ___: Any, code: ReasonCode, *rest: Any) -> None:
        if self._is_up or (code.is_failure and not self._outlet.troubles.get(self._name)):
            self._report(_UNREACHABLE)

    def _received(self, _: Client, __: Any, message: MQTTMessage) -> None:
        # The session may still hold a subscription from before the line's file was changed.
        if not (points := self._points.get(message.topic)):
            return
        try:
            readings = list(_readings(bytes(message.payload), points))
        except InputError as error:
            self._outlet.drop("unreadable", f"a message on {message.topic}: {error}")
            return
        for reading in readings:
            self._live.put(reading)


def _readings(payload: bytes, points: list[tuple[Place, MqttPoint]]) -> Iterator[Reading]:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_MESSAGE_BYTES >> 10} KiB")
    try:
        content = msgspec.json.decode(payload)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        content = payload.decode(errors="replace").strip()
    any_found = False
    for place, point in points:
        # A logger that sends on change leaves out the values that did not.
        if (found := _look_up(content, point.field)) is _MISSING:
            continue
        any_found = True
        value = math.nan if found is None else reading_value(str(found)[:100])
        if value is None:
            raise InputError(f"expected a number or a state, found {found!r:.60}")
        time_s = time.time()
        if point.time_field:
            stamp = _look_up(content, point.time_field)
            if stamp is _MISSING or not (time_s := reading_time(str(stamp)[:100])) > 0:
                raise InputError(f"expected ISO 8601 or Unix time in {point.time_field}")
        yield Reading(place, time_s, point.measured(value))
    if not any_found and not isinstance(content, dict | list):
        raise InputError(f"expected JSON with {points[0][1].field}, found {content!r:.60}")


def _look_up(content: Any, field: str | None) -> Any:
    if isinstance(content, dict) and field in content:
        return content[field]
    for key in field.split(".") if field else ():
        if isinstance(content, dict) and key in content:
            content = content[key]
        elif isinstance(content, list) and key.isdecimal() and int(key) < len(content):
            content = content[int(key)]
        else:
            return _MISSING
    return content


def _secure(client: Client, server: Server, name: str | None, options: SourceOptions) -> None:
    if server.user:
        own = re.sub(r"\W", "_", name or "").upper()
        password = read_secret(f"RAILWATCH_MQTT_PASSWORD_{own}") if own else None
        client.username_pw_set(server.user, password or read_secret("RAILWATCH_MQTT_PASSWORD"))
    if not server.tls:
        return
    try:
        context = ssl.create_default_context(cafile=options.mqtt_ca)
        if options.mqtt_cert:
            password = read_secret("RAILWATCH_MQTT_KEY_PASSWORD") or ""
            context.load_cert_chain(options.mqtt_cert, options.mqtt_key, password)
    except OSError as error:
        raise InputError(f"cannot use --mqtt-ca, --mqtt-cert or --mqtt-key: {error}") from None
    client.tls_set_context(context)

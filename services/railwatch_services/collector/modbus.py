"""Polls a logger over Modbus TCP. It only ever reads."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pymodbus import ModbusException
from pymodbus.client import ModbusTcpClient

from railwatch.analysis.messages import Batch, SourceFault
from railwatch.config.sources import ModbusPoint
from railwatch.wording import Text
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.live import LiveReadings, Reading
from railwatch_services.collector.options import Channels, Server, SourceOptions
from railwatch_services.collector.streams import Place

_TIMEOUT_S = 1.5
# The protocol's limit for registers in one request.
_MOST_ADDRESSES = 125
_FROZEN_WITH_COUNTER_S, _FROZEN_WITHOUT_S = 30.0, 6 * 3600.0
# A unit that does not answer is asked this seldom, so that it does not slow the others down.
_RETRY_S = 3.0

_NO_ANSWER = Text("Unit {unit:d} of the Modbus server {server} does not answer.")
_NO_CONNECTION = Text("The Modbus server {server} cannot be reached.")
_REFUSED = Text(
    "Unit {unit:d} of the Modbus server {server} refuses address {address:d}, "
    "with exception {code:d}."
)
_FROZEN = Text("No value of unit {unit:d} of the Modbus server {server} changes.")


@dataclass
class _Request:
    """Addresses that follow one another. A device may refuse any that lie between two values."""

    table: str
    address: int
    count: int
    points: list[tuple[Place, ModbusPoint]] = field(default_factory=list)


class _Unit:
    def __init__(self, points: Sequence[tuple[Place, ModbusPoint]]) -> None:
        self.places = [place for place, _ in points]
        self.requests = _requests(points)
        self.counters = {
            ("holding" if point.in_bit_table else point.table, point.counter)
            for _, point in points
            if point.counter is not None
        }
        stated_s = [point.frozen_after_s for _, point in points if point.frozen_after_s]
        has_level = any(not point.in_bit_table and point.bit is None for _, point in points)
        usual_s = _FROZEN_WITHOUT_S if has_level else float("inf")
        self.frozen_after_s = min(
            stated_s or [_FROZEN_WITH_COUNTER_S if self.counters else usual_s]
        )
        self.answers: list[list[int]] = []
        self.changed_s = self.retry_s = 0.0
        self.faults: dict[Place, SourceFault] = {}


def _requests(points: Sequence[tuple[Place, ModbusPoint]]) -> list[_Request]:
    requests: list[_Request] = []
    for place, point in sorted(points, key=lambda pair: (pair[1].table, pair[1].address)):
        last, end = requests[-1] if requests else None, point.address + point.width
        if not (
            last
            and last.table == point.table
            and point.address <= last.address + last.count
            and end - last.address <= _MOST_ADDRESSES
        ):
            requests.append(last := _Request(point.table, point.address, 0))
        last.count = max(last.count, end - last.address)
        last.points.append((place, point))
    return requests


def _value(point: ModbusPoint, words: Sequence[int]) -> float:
    if point.in_bit_table or point.bit is not None:
        return point.measured(words[0] >> (point.bit or 0) & 1)
    data_type = ModbusTcpClient.DATATYPE[point.type.upper()]
    raw = ModbusTcpClient.convert_from_registers(list(words), data_type, point.word_order)
    assert isinstance(raw, int | float)
    return point.measured(raw)


class _Refusal(Exception):
    def __init__(self, fault: SourceFault) -> None:
        self.fault = fault


class ModbusSource:
    """One server, with any number of units behind it."""

    def __init__(
        self, line: str, channels: Channels, server: Server, options: SourceOptions, outlet: Outlet
    ) -> None:
        self._server, self._poll_s, self._outlet = server, options.poll_s, outlet
        self._live = LiveReadings(line, channels, options, outlet)
        points: defaultdict[int, list[tuple[Place, ModbusPoint]]] = defaultdict(list)
        for section, channel in channels:
            assert channel.modbus is not None
            points[channel.modbus.unit].append(((section.id, channel.id), channel.modbus))
        self._units = {number: _Unit(each) for number, each in points.items()}
        self._client = ModbusTcpClient(server.host, port=server.port, timeout=_TIMEOUT_S, retries=0)
        # It would log every failed attempt. A change of state is logged here.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    def batches(self, stop: threading.Event) -> Iterator[Batch]:
        """Poll in a thread of its own, so that a slow server holds up no batch."""
        done = threading.Event()
        polling = threading.Thread(target=self._keep_polling, args=[done], daemon=True)
        polling.start()
        try:
            for batch in self._live.batches(stop):
                if not polling.is_alive():
                    raise RuntimeError(f"the polling of {self._server} has stopped")
                yield batch
        finally:
            done.set()

    def _keep_polling(self, done: threading.Event) -> None:
        with self._client:
            while not done.is_set():
                began_s = time.monotonic()
                self._poll_all()
                done.wait(self._poll_s - (time.monotonic() - began_s))

    def _poll_all(self) -> None:
        now_s, connected = time.time(), self._client.connect()  # type: ignore[no-untyped-call]
        for number, unit in self._units.items():
            if not connected:
                unit.faults = dict.fromkeys(unit.places, self._down(_NO_CONNECTION))
            elif time.monotonic() >= unit.retry_s:
                try:
                    unit.faults = self._poll(number, unit)
                except (ModbusException, OSError):
                    # A late answer must not be taken for the next request's.
                    self._client.close()  # type: ignore[no-untyped-call]
                    if unit.faults:
                        unit.retry_s = time.monotonic() + _RETRY_S
                    unit.faults = dict.fromkeys(unit.places, self._down(_NO_ANSWER, unit=number))
            for place in unit.places:
                self._live.set_fault([place], unit.faults.get(place), now_s)
        faults = (fault for unit in self._units.values() for fault in unit.faults.values())
        self._outlet.report(f"modbus {self._server}", next((f.message for f in faults), None))

    def _poll(self, number: int, unit: _Unit) -> dict[Place, SourceFault]:
        faults: dict[Place, SourceFault] = {}
        answers, readings, now_s = [], [], time.time()
        for request in list(unit.requests):
            try:
                answers.append(words := self._read(number, request))
            except _Refusal as refusal:
                faults |= dict.fromkeys((place for place, _ in request.points), refusal.fault)
                # From now on each by itself, so that one wrong address spoils no other.
                unit.requests.remove(request)
                unit.requests += [_requests([point])[0] for point in request.points]
                continue
            for place, point in request.points:
                own = words[point.address - request.address :][: point.width]
                readings.append(Reading(place, now_s, _value(point, own)))
        try:
            answers += [self._read(number, _Request(*counter, 1)) for counter in unit.counters]
        except _Refusal as refusal:
            return dict.fromkeys(unit.places, refusal.fault)
        if answers != unit.answers:
            unit.answers, unit.changed_s = answers, time.monotonic()
        elif answers and time.monotonic() - unit.changed_s > unit.frozen_after_s:
            message = _FROZEN.format(unit=number, server=str(self._server))
            return dict.fromkeys(unit.places, SourceFault("data_frozen", message))
        for reading in readings:
            self._live.put(reading)
        return faults

    def _read(self, number: int, request: _Request) -> list[int]:
        read = {
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
        }[request.table]
        answer = read(request.address, count=request.count, device_id=number)
        if answer.isError():
            code = int(answer.exception_code)
            raise _Refusal(self._down(_REFUSED, unit=number, address=request.address, code=code))
        words = answer.registers or [int(bit) for bit in answer.bits]
        if len(words) < request.count:
            raise ModbusException("the answer is too short")
        return list(words[: request.count])

    def _down(self, text: Text, **values: int) -> SourceFault:
        return SourceFault("data_source_down", text.format(server=str(self._server), **values))

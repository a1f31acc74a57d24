"""Everything that feeds deploy/lines/mixed-station.yaml, with one fault behind each source."""

import json
import threading
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import numpy as np
import soundfile
import yaml
from scipy.signal import resample_poly

from railwatch.config import LineConfig, load_line
from railwatch.simulation import simulate_line
from tests.support.environment import ROOT
from tests.support.loggers import PASSWORD, ModbusServer, Mosquitto
from tests.support.monitoring import get_json

CONFIG = ROOT / "deploy" / "lines" / "mixed-station.yaml"
LINE = load_line(CONFIG)
PAST_S, FILE_S, CARD_HZ = 30, 15, 4000
PLANTED = {("НАП", "coils", "reverse_phase"), ("3ЧВП", "receiver", "off_frequency")}
EXPECTED = {(section, fault) for section, _, fault in PLANTED} | {
    ("2П", "relay_disagrees"),
    ("11СП", "level_low"),
    ("5П", "level_high"),
}


def simulated():
    content = yaml.safe_load(CONFIG.read_text("utf-8"))
    faults = [dict(zip(("section", "channel", "type"), each, strict=True)) for each in PLANTED]
    content["simulation"] = {"trains": None, "faults": faults}
    return simulate_line(LineConfig.model_validate(content))


def recorded(channels, rate_hz, seconds):
    """Return the frames of a recorder that these channels are wired to."""
    frames = np.zeros((seconds * rate_hz, max(max(made.channel.inputs) for made in channels)))
    for made in channels:
        signal = made.read(0, round(seconds * made.rate_hz))
        signal = resample_poly(signal, rate_hz, round(made.rate_hz), axis=1)
        frames[:, np.array(made.channel.inputs) - 1] = signal.T / made.channel.scale
    return frames


class Sources(ExitStack):
    """The recorders have the last half minute to hand in, and the loggers are live."""

    def __init__(self, folder):
        super().__init__()
        made, self.folder = simulated(), folder
        self.modbus = self.enter_context(ModbusServer())
        self.modbus.write(0, *[2400] * 12)
        self.modbus.write(0, *[int(address != 9) for address in range(13)], table="0")
        self.broker = self.enter_context(Mosquitto(folder / "mosquitto"))
        self.environment = {"RAILWATCH_MQTT_PASSWORD": PASSWORD}
        self.start_s = int(time.time()) - PAST_S
        self._card = recorded(
            [m for m in made if m.channel.inputs and not m.channel.watch], CARD_HZ, PAST_S
        )
        (folder / "drops").mkdir()
        for name, rate_hz in ("west", 2000), ("east", 8000):
            frames = recorded([m for m in made if m.channel.watch == f"{name}-*"], rate_hz, PAST_S)
            for index, part in enumerate(np.split(frames, PAST_S // FILE_S)):
                began = datetime.fromtimestamp(self.start_s + index * FILE_S, UTC)
                soundfile.write(
                    folder / "drops" / f"{name}-{began:%Y%m%dT%H%M%SZ}.wav", part, rate_hz
                )
        for section, channel in LINE.channels():
            if channel.mqtt:
                reading = {"volts": 11 if section.id == "11СП" else 22, "time": self.start_s}
                self.broker.publish(channel.mqtt.topic, json.dumps(reading), retain=True)
        rows = [
            f"{self.start_s + at_s},{number}П,{0.5 if number == 5 else 0.25}"
            for at_s in (0, PAST_S - 10)
            for number in range(3, 7)
        ]
        (folder / "sidings.csv").write_text("\n".join(["time,section,level_a", *rows]), "utf-8")

    @property
    def relay_room(self):
        card = ["--stdin", f"--rate={CARD_HZ}", "--channels=12", f"--start={self.start_s}"]
        return [*card, f"--modbus={self.modbus.address}"]

    @property
    def office(self):
        files = [f"--watch={self.folder / 'drops'}", f"--readings={self.folder / 'sidings.csv'}"]
        return [*files, f"--mqtt={self.broker.url}", f"--mqtt-ca={self.broker.ca}"]

    def play_card(self, service):
        def pour(pipe):
            with suppress(OSError, ValueError):
                pipe.write((self._card * 32767).astype("<i2").tobytes())
                pipe.close()

        threading.Thread(target=pour, args=[service.process.stdin], daemon=True).start()


def assert_each_fault_and_no_other(desk):
    """`desk` is the service that keeps the alerts. The recorders fall silent in the end."""

    def found():
        alerts = get_json(f"{desk.url}/api/alerts", state="all") if desk.readiness() else []
        return {(alert["section"], alert["type"]) for alert in alerts if alert["type"] != "silent"}

    desk.wait_for(lambda: found() >= EXPECTED or found() - EXPECTED, "the faults")
    assert found() == EXPECTED

"""The unit's command line, run as systemd would run it."""

import configparser
import os
import shlex
import signal
import subprocess
import sys

import pytest

from tests.support.environment import RAILWATCH, ROOT, free_port, require_program, wait_until
from tests.support.monitoring import get_text
from tests.support.processes import PATIENCE_S

SYSTEMD = ROOT / "deploy" / "systemd"
LINE = """
version: 1
line: station
crews: [{id: east}]
sections:
  - {id: 1П, start_km: 0, end_km: 1, crew: east, channels: [{id: level, kind: trc, inputs: 2}]}
"""
# Stands in for arecord: two seconds of the example's format, then a wait for its end.
RECORDER = """
import os, pathlib, signal, sys
pathlib.Path("recorder.pid").write_text(str(os.getpid()))
sys.stdout.buffer.write(bytes(2 * 8000 * 2 * 2))
sys.stdout.flush()
signal.pause()
"""


def unit_command():
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(SYSTEMD / "railwatch-collector.service")
    command = unit["Service"]["ExecStart"].replace("$$", "$")
    shell, *arguments, script = shlex.split(command)
    script = script.replace("/opt/railwatch/bin/railwatch", shlex.join(RAILWATCH))
    return [require_program(shell), *arguments, script]


def spooled_batches(port):
    try:
        text = get_text(f"http://127.0.0.1:{port}/metrics")
    except OSError:
        return 0
    return float(text.split("\nrailwatch_collector_spool_batches{")[1].split()[1])


@pytest.mark.servers
def test_it_spools_without_a_broker_and_stops_when_the_recorder_dies(tmp_path):
    (tmp_path / "line.yaml").write_text(LINE)
    (tmp_path / "recorder.py").write_text(RECORDER)
    example = shlex.split((SYSTEMD / "collector.env").read_text(), comments=True)
    environment, port = os.environ | dict(line.split("=", 1) for line in example), free_port()
    environment |= {
        "RECORDER": f"{sys.executable} recorder.py",
        "OPTIONS": f"{environment['OPTIONS']} --port {port}",
        "RAILWATCH_CONFIG": "line.yaml",
        "RAILWATCH_BOOTSTRAP": f"127.0.0.1:{free_port()}",
    }
    service = subprocess.Popen(unit_command(), cwd=tmp_path, env=environment, process_group=0)
    try:
        wait_until(lambda: service.poll() is not None or spooled_batches(port), "a batch")
        assert service.poll() is None
        os.kill(int((tmp_path / "recorder.pid").read_text()), signal.SIGTERM)
        assert service.wait(PATIENCE_S) == 0
    finally:
        if service.poll() is None:
            os.killpg(service.pid, signal.SIGKILL)
            service.wait()

"""The example, installed outside the tree, beside packages that are broken."""

import ast
import json
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from playwright.sync_api import sync_playwright

import railwatch
from railwatch.testing import check_kind
from tests.support.environment import ROOT, require_program
from tests.support.monitoring import get_json
from tests.support.processes import Service, run_railwatch

EXAMPLE = ROOT / "examples/railwatch-ratecode"
RATE_HZ = 1000
LINE = """\
version: 1
line: plug
crews: [{id: crew}]
sections:
  - {id: A, start_km: 0, end_km: 1, crew: crew,
     channels: [{id: cab, kind: ratecode, settings: {carrier_hz: 75, min_current_a: 4}}]}
"""
# Each package's entry point and module.
BROKEN = {
    "raises": ("raises = raises:KIND", "raise RuntimeError('no licence')"),
    "exits": ("exits = exits:KIND", "raise SystemExit(3)"),
    "wrong": ("wrong = wrong:KIND", "KIND = 5"),
    "a_rival": ("trc = a_rival:KIND", "raise SystemExit(4)"),
}
# A kind whose process dies on a recording at 999 Hz.
FRAGILE = """\
import dataclasses, os, railwatch_ratecode as example
def create(settings, signal):
    return os._exit(1) if signal.rate_hz == 999 else example.RateAnalyser(settings, signal)
KIND = dataclasses.replace(example.KIND, name="fragile", create=create)
"""


def code(per_minute, carrier_hz=75, current_a=3.0, seconds=12, duty=0.5):
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    keyed = np.sin(2 * np.pi * (carrier_hz + 0.3) * time_s) * (time_s * per_minute / 60 % 1 < duty)
    return np.sqrt(2) * current_a * keyed + np.random.default_rng(0).normal(0, 0.1, len(time_s))


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(EXAMPLE / "railwatch_ratecode.py"))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Return the environment in which the packages are found."""
    folder = tmp_path_factory.mktemp("plugins")
    source, site = shutil.copytree(EXAMPLE, folder / "source"), folder / "site"
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--quiet"
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", site, source]
    subprocess.run(install, check=True)
    shutil.rmtree(source)
    packages = BROKEN | {"fragile": ("fragile = fragile:KIND", FRAGILE)}
    for name, (entry_point, module) in packages.items():
        (info := site / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[railwatch.kinds]\n{entry_point}\n")
        (site / f"{name}.py").write_text(module)
    return {"PYTHONPATH": str(site)}


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "code.wav", code(180, seconds=20), RATE_HZ, "FLOAT")
    return tmp_path / "code.wav"


def test_the_example_uses_public_names_only():
    nodes = ast.walk(ast.parse((EXAMPLE / "railwatch_ratecode.py").read_text("utf-8")))
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("railwatch"):
            public = {"railwatch": ["plugin"]}.get(node.module)
            assert node.module in ("railwatch", "railwatch.plugin", "railwatch.dsp")
            names = public or __import__(node.module, fromlist="_").__all__
            assert {alias.name for alias in node.names} <= set(names)


def test_the_example_keeps_the_contract(example):
    gap = code(120, current_a=0)
    samples = np.r_[code(120), code(120, current_a=0.6), gap, code(250)]
    check_kind(example["KIND"], samples, RATE_HZ)
    found = railwatch.analyze(example["KIND"], samples, rate_hz=RATE_HZ).findings
    assert [finding.type for finding in found] == ["current_low", "code_gap", "rate_wrong"]


@pytest.mark.parametrize("duty", [0.35, 0.65])
def test_the_example_reads_every_code_beside_hum_and_through_a_change(example, duty):
    for carrier_hz, rates in example["CODES"].items():
        hum = 5 * np.sin(2 * np.pi * (50 if carrier_hz > 50 else 100) * np.arange(24_000) / RATE_HZ)
        for rate, before in zip(rates, np.roll(rates, 1), strict=True):
            parts = [code(r, carrier_hz, 3, s, duty) for r, s in ((before, 8), (rate, 16))]
            result = railwatch.analyze(example["KIND"], np.r_[*parts] + hum, rate_hz=RATE_HZ)
            said = result.to_dict()
            assert (said["findings"], said["carrier_hz"]) == ([], carrier_hz)
            assert said["pulses_per_minute"] == pytest.approx(rate, rel=0.02)
            assert said["current_a"] == pytest.approx(3, rel=0.1)


def test_a_file_goes_through_an_installed_kind(installed, recording, tmp_path):
    options = "--min-current-a", 4, "--json", "--report", tmp_path / "report.html"
    done = run_railwatch("analyze", "ratecode", recording, *options, environment=installed)
    said = json.loads(done.stdout)
    assert (said["carrier_hz"], said["pulses_per_minute"]) == (75, pytest.approx(180, abs=1))
    assert "Weak rate code" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.servers
def test_a_stream_goes_through_it_to_the_page_and_the_metrics(installed, recording, tmp_path):
    (tmp_path / "line.yaml").write_text(LINE)
    options = "--config", tmp_path / "line.yaml", "--data-dir", tmp_path / "data"
    source = "--file", recording, "--pace", "fast", "--keep-serving"
    with Service(tmp_path, "run", *options, *source, environment=installed) as station:
        station.wait_for(station.readiness, "the server")
        station.wait_for(lambda: get_json(f"{station.url}/api/work"), "work")
        rate = station.metric("railwatch_ratecode_pulses_per_minute", section="A")
        assert rate == pytest.approx(180, abs=1)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=require_program("chromium"))
            page = browser.new_page()
            page.goto(station.url)
            page.get_by_text("Weak rate code").first.wait_for()
        station.stop()


def test_the_dashboard_has_its_row_and_broken_packages_are_named(installed, tmp_path):
    done = run_railwatch("grafana", "--write", tmp_path, environment=installed)
    assert done.returncode == 0, done.stderr
    boards = "".join(path.read_text("utf-8") for path in tmp_path.glob("*.json"))
    assert "railwatch_ratecode_(pulses_per_minute)" in boards
    assert "railwatch_trc_" in boards
    assert "RuntimeError: no licence" in done.stderr
    for name in BROKEN:
        assert f"of the package {name}" in done.stderr


def test_a_broken_kind_is_refused_with_its_cause(installed, recording):
    refused = run_railwatch("analyze", "raises", recording, environment=installed)
    assert (refused.returncode, "no licence" in refused.stderr) == (2, True)


@pytest.mark.soak
def test_a_process_that_dies_costs_a_batch_one_file(installed, recording, tmp_path):
    soundfile.write(tmp_path / "a.wav", code(180), 999, "FLOAT")
    done = run_railwatch("batch", "fragile", tmp_path, "--jobs", 2, "--json", environment=installed)
    died, other = json.loads(done.stdout)["files"]
    assert ("died" in died["error"], other["carrier_hz"]) == (True, 75)

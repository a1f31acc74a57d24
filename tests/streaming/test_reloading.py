import asyncio
import os
import signal

import pytest

from railwatch.errors import InputError
from railwatch_services import reloading
from railwatch_services.reloading import LineFiles
from tests.support.batches import write_line

RX = [{"id": "rx", "kind": "trc"}]


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(reloading, "LOOK_EVERY_S", 0.01)


def follow(files, change, apply=None):
    """Make the change, and return what was applied, or None once it has been refused."""
    applied, files.refusal = [], None

    async def run():
        async with files.following(apply or applied.append), asyncio.timeout(60):
            await asyncio.sleep(0)
            change()
            while not (applied or files.refusal):  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    asyncio.run(run())
    return [(line.line, [s.id for s in line.sections]) for line in applied[0]] if applied else None


def test_a_folder_gains_a_line_which_a_service_of_one_line_ignores(tmp_path):
    write_line(tmp_path, {"a": RX})
    every, one = LineFiles([tmp_path]), LineFiles.of_one_line([tmp_path], None)
    assert follow(every, lambda: write_line(tmp_path, {"b": RX}, "east")) == [
        ("east", ["b"]),
        ("west", ["a"]),
    ]
    assert follow(one, lambda: None) == [("west", ["a"])]


@pytest.mark.parametrize("text", ["", "line: [", "version: 1\nline: west", None])
def test_a_bad_or_missing_file_is_refused_until_it_is_mended(tmp_path, text):
    path, line = write_line(tmp_path, {"a": RX})
    files = LineFiles([path])
    assert follow(files, path.unlink if text is None else lambda: path.write_text(text)) is None
    assert path.name in files.refusal
    assert files.lines == [line]
    assert follow(files, lambda: write_line(tmp_path, {"b": RX})) == [("west", ["b"])]
    assert files.refusal is None


def test_a_service_may_refuse_what_a_hangup_rereads(tmp_path):
    def refuse(_):
        raise InputError("the recorder has no such input")

    files = LineFiles([write_line(tmp_path, {"a": RX})[0]])
    assert follow(files, lambda: os.kill(os.getpid(), signal.SIGHUP), refuse) is None
    assert files.refusal == "the recorder has no such input"

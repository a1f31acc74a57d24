import csv
import json
import re
from urllib.parse import unquote

from tests.api.signals import command, tonal
from tests.support.recordings import comtrade_parts, write_comtrade


def test_folders_are_judged_worst_first_and_a_bad_file_stops_nothing(tmp_path, record):
    record("in/good.wav", 0.8)
    record("in/low.wav", 0.35)
    record("in/deep/low.wav", 0.28)
    record("in/.hidden/low.wav", 0.28)
    (tmp_path / "in/broken.wav").write_bytes(b"RIFF")
    (tmp_path / "in/notes.md").write_text("Taken on the 3rd.")
    write_comtrade(tmp_path / "in", *comtrade_parts(tonal(0.8)[None], "BINARY"))
    paths = tmp_path / "in", tmp_path / "in/good.wav", tmp_path / "absent.wav"
    done = command("batch", "trc", *paths, "--jobs", 2, "--json")
    files = json.loads(done.stdout)["files"]
    names = [item["file"].removeprefix(f"{tmp_path}/") for item in files]
    assert done.exit_code == 0
    assert names == [
        *("in/deep/low.wav", "in/low.wav", "absent.wav", "in/broken.wav"),
        *("in/good.wav", "in/record.DAT"),
    ]
    assert [set(item) for item in files[2:4]] == [{"file", "error"}] * 2
    alone = json.loads(command("analyze", "trc", files[0].pop("file"), "--json").stdout)
    assert files[0] == alone


def test_the_index_links_to_a_report_of_each_file_and_a_second_run_is_the_same(tmp_path, record):
    record("index.wav", 0.8, seconds=3)
    record("a/=<i> #1.wav", 0.8, seconds=3)
    out = tmp_path / "out"
    arguments = "batch", "trc", tmp_path, "--out", out, "--jobs", 1, "--min-level-v", 0.5
    assert "2 file(s): 2 with no fault found" in command(*arguments).stdout
    index = (out / "index.html").read_text("utf-8")
    links = [unquote(link) for link in re.findall('href="(.*?)"', index)]
    assert "<i>" not in index
    for link, name in zip(links, ("=&lt;i&gt; #1.wav", "index.wav"), strict=True):
        assert f"<title>{name}: No fault found" in (out / link).read_text("utf-8")
    with (out / "index.csv").open(encoding="utf-8-sig") as file:
        assert [row["report"] for row in csv.DictReader(file)] == links
    assert "2 file(s)" in command(*arguments).stdout


def test_nothing_analysed_is_no_success(tmp_path):
    empty = command("batch", "trc", tmp_path)
    assert (empty.exit_code, "no recording" in empty.stderr) == (2, True)
    failed = command("batch", "trc", tmp_path / "absent.wav", "--json")
    assert (failed.exit_code, len(json.loads(failed.stdout)["files"])) == (2, 1)

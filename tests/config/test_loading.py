import pytest

from railwatch.config import load_line, load_lines, pick_line
from railwatch.errors import InputError

# A file of format version 1. Later releases must load it as it stands.
LINE = """\
version: 1
line: south
name: Південна
crews:
  - {id: NO, language: uk}
sections:
  - id: 010
    start_km: 1.5
    end_km: 2
    crew: NO
    channels:
      - id: rx
        kind: trc
        scale: 2.5
        file: 'records\\rx.wav'
        settings:
          carrier_hz: 480
"""


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "line.yaml"
    path.write_bytes(text.encode(encoding))
    return load_line(path)


def test_names_stay_text_and_paths_lie_beside_the_file(tmp_path):
    line = load(tmp_path, LINE)
    ((section, channel),) = line.channels()
    assert (section.id, section.crew, channel.scale) == ("010", "NO", (2.5,))
    assert channel.file == tmp_path / "records" / "rx.wav"
    assert channel.settings.carrier_hz == 480


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1251"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    assert load(tmp_path, LINE.replace("\n", "\r\n"), encoding) == load(tmp_path, LINE)


@pytest.mark.parametrize(
    ("right", "wrong", "told"),
    [
        ("version: 1", "version: 2", ":1: version: expected 1"),
        ("line: south", "line: south/2", ":2: line: expected text that matches"),
        ("start_km: 1.5", "start_km: 1,5", ":8: sections[1].start_km: expected a valid number"),
        ("start_km: 1.5", "start_km: 1,5", "write decimals with a point"),
        ("start_km: 1.5", "start_km: nan", ":8: sections[1].start_km: expected a finite number"),
        ("end_km: 2", "end_km: 1", ":9: sections[1].end_km: expected more than start_km (1.5)"),
        ("crew: NO", "crew: N0", ":10: sections[1].crew: expected one of [NO], found 'N0'"),
        ("    crew: NO\n", "", ":7: sections[1].crew: this key is required"),
        ("kind: trc", "kind: tcr", ":13: sections[1].channels[1].kind: unknown kind 'tcr'"),
        ("scale: 2.5", "scael: 2.5", ":14: sections[1].channels[1].scael: unknown key; did you"),
        ("scale: 2.5", "scale: 0", "other than zero"),
        ("scale: 2.5", "inputs: [1, 2]", "trc takes 1 input channel(s), but got 2"),
        ("carrier_hz: 480", "carier_hz: 480", ":17: sections[1].channels[1].settings.carier_hz"),
        ("carrier_hz: 480", "carrier_hz: high", ":17: sections[1].channels[1].settings.carrier_hz"),
        ("    end_km: 2", "\tend_km: 2", "indent with spaces"),
        ("    end_km: 2", "    end_km: 2\n    end_km: 3", ":10:5: expected a key that is plain"),
        ("'records\\rx.wav'", '"C:\\data\\rx.wav"', "single quotes"),
        (LINE, "", "the file is empty"),
        (LINE, "[" * 100, "nested deeper than"),
        (LINE, "a: &a [*a]", "contains itself"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_is_told_with_its_place(tmp_path, right, wrong, told):
    with pytest.raises(InputError, match=r"line\.yaml") as refusal:
        load(tmp_path, LINE.replace(right, wrong))
    assert told in str(refusal.value)


def test_an_oversized_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit of 16 MiB"):
        load(tmp_path, LINE + "#" * (17 << 20))


def test_a_folder_gives_its_lines_and_one_must_be_chosen(tmp_path):
    (tmp_path / "a.yaml").write_text(LINE, "utf-8")
    (tmp_path / "b.yml").write_text(LINE.replace("south", "north"), "utf-8")
    lines = load_lines([tmp_path])
    assert pick_line(lines, "north").line == "north"
    with pytest.raises(InputError, match="choose with --line"):
        pick_line(lines, None)
    with pytest.raises(InputError, match="already in"):
        load_lines([tmp_path, tmp_path / "a.yaml"])


def test_pasted_non_breaking_spaces_are_spaces(tmp_path):
    assert load(tmp_path, LINE.replace(" ", "\xa0")) == load(tmp_path, LINE)

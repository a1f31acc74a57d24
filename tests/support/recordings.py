"""Writes one signal in every format that Railwatch reads."""

import numpy as np
import soundfile
from nptdms import ChannelObject, TdmsWriter

RATE_HZ = 2000
# The formats that store whole numbers keep the signal exactly at this step.
STEP = 2**-12


def signal(count=6000, channels=2):
    values = np.random.default_rng(1).integers(-4000, 4000, (channels, count)) * STEP
    return values.astype(np.float32)


def table_text(values, *, header="time,a,b", stamp="{:.4f}", rate_hz=RATE_HZ, rows=None):
    rows = range(values.shape[1]) if rows is None else rows
    lines = [] if header is None else [header]
    for row in rows:
        cells = [f"{value:.6f}" for value in values[:, row]]
        time = stamp(row / rate_hz) if callable(stamp) else stamp.format(row / rate_hz)
        lines.append(",".join([time, *cells] if time else cells))
    return "\n".join(lines) + "\n"


def _audio(container, subtype):
    def write(folder, values):
        path = folder / "sound"
        soundfile.write(path, values.T, RATE_HZ, subtype, format=container)
        return path

    return write


def comtrade_parts(values, data_type, rates=None):
    channels, count = values.shape
    rates = rates or [(RATE_HZ, count)]
    config = ["Станція,REC,2013", f"{channels + 1},{channels}A,1D"]
    config += [f"{n + 1},I{n + 1},,,A,{STEP},0,0,-32767,32767,1,1,P" for n in range(channels)]
    config += ["1,relay,,,0", "50", str(len(rates) if rates[0][0] else 0)]
    config += [f"{rate},{end}" for rate, end in rates]
    config += ["21/12/2025,10:00:00.000000"] * 2 + [data_type, "1", "0,0", "0,0", ""]
    codes = np.round(values.T / STEP)
    numbers, stamps = np.arange(count) + 1, np.arange(count) * 10**6 // RATE_HZ
    if data_type == "ASCII":
        rows = np.column_stack([numbers, stamps, codes, np.zeros(count)]).astype(int)
        data = "".join(",".join(map(str, row)) + "\r\n" for row in rows.tolist()).encode()
    else:
        value = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}[data_type]
        rows = np.zeros(
            count, [("n", "<u4"), ("t", "<u4"), ("v", value, (channels,)), ("s", "<u2")]
        )
        rows["n"], rows["t"], rows["v"] = numbers, stamps, codes
        data = rows.tobytes()
    return "\r\n".join(config).encode("cp1251"), data


def write_comtrade(folder, config, data):
    (folder / "record.cfg").write_bytes(config)
    (folder / "record.DAT").write_bytes(data)
    return folder / "record.DAT"


def _comtrade(data_type):
    return lambda folder, values: write_comtrade(folder, *comtrade_parts(values, data_type))


def _cff(data_type):
    def write(folder, values):
        config, data = comtrade_parts(values, data_type)
        mark = f"--- file type: DAT {data_type}: {len(data)} ---\r\n".encode()
        path = folder / "record"
        path.write_bytes(b"--- file type: CFG ---\r\n" + config + mark + data)
        return path

    return write


def write_tdms(folder, values, segments=7):
    path = folder / "waveforms"
    with TdmsWriter(path) as writer:
        for part in np.array_split(values, segments, axis=1):
            properties = {"wf_increment": 1 / RATE_HZ}
            writer.write_segment(
                [ChannelObject("rig", f"in{n}", row, properties) for n, row in enumerate(part)]
            )
    return path


def _text(render, encoding="utf-8"):
    def write(folder, values):
        path = folder / "export"
        path.write_bytes(render(values).encode(encoding))
        return path

    return write


def lgraph_text(values):
    channels, count = values.shape
    header = [
        "Oscilloscope Data File",
        "Experiment Time :   21-12-2025 10:00:00",
        f"Number of frames: {count}",
        "",
        "Module: E-440 (5B123456)",
        f"Number Of Channels : {channels}",
        f"Input Rate In kHz: {RATE_HZ / 1000:f}",
        f"Input Time In Sec: {count / RATE_HZ:f}",
        "Decimation: 1",
        "Data Format: Volts",
        "Data as Time Sequence:",
        " " * 12 + "".join(f"    Ch  {n + 1}  " for n in range(channels)),
        " " * 12 + "".join(f"  Канал {n + 1}  " for n in range(channels)),
        "",
    ]
    rows = table_text(values, header=None, stamp="{:10.3f}").replace(",", "   ")
    return ("\n".join(header) + rows).replace("\n", "\r\n")


def _rigol(values):
    header = f"X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-01,{1 / RATE_HZ:e}"
    return table_text(values, header=header, stamp="{:.0f}", rate_hz=1).replace("\n", ",\r\n")


def _tektronix(values):
    notes = [f"Record Length,{values.shape[1]:e}", f"Sample Interval,{1 / RATE_HZ:e}", "Source,CH1"]
    rows = table_text(values, header=None, stamp="{:15.12f}").splitlines()
    notes += [","] * (len(rows) - len(notes))
    return "".join(f"{note},,{row},\n" for note, row in zip(notes, rows, strict=True))


WRITERS = {
    "wav-16": _audio("WAV", "PCM_16"),
    "wav-24": _audio("WAVEX", "PCM_24"),
    "wav-float": _audio("WAV", "FLOAT"),
    "rf64": _audio("RF64", "PCM_32"),
    "flac": _audio("FLAC", "PCM_16"),
    "comtrade-ascii": _comtrade("ASCII"),
    "comtrade-binary": _comtrade("BINARY"),
    "comtrade-binary32": _comtrade("BINARY32"),
    "comtrade-float32": _comtrade("FLOAT32"),
    "cff-ascii": _cff("ASCII"),
    "cff-binary": _cff("BINARY"),
    "tdms": write_tdms,
    "lgraph": _text(lgraph_text, "cp1251"),
    "rigol": _text(_rigol),
    "tektronix": _text(_tektronix),
    "csv": _text(table_text),
    "csv-utf16": _text(table_text, "utf-16"),
}

import contextlib
import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import zstandard
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from railwatch_services.streaming import sample_batch_pb2 as schema
from railwatch_services.streaming.batches import (
    MAX_BATCH_VALUES,
    MAX_INPUTS,
    UnreadableBatch,
    decode_batch,
    encode_batch,
)
from railwatch_services.streaming.topics import MAX_MESSAGE_BYTES
from tests.support.batches import START_S, make_batch
from tests.support.environment import ROOT

# Two inputs of 40 16-bit samples, packed.
VERSION_1 = bytes.fromhex(
    "08011204776573741a0331d09f220272782a0273313900000040fc54d94141000000000040bf404802502858"
    "0160016a1528b52ffd20a06500001800010002000c50b128c002720800000038000000387a10000000000000"
    "f03f000000000000f03f"
)

shapes = st.tuples(st.integers(1, 3), st.integers(0, 300))


def altered(**fields):
    message = schema.SampleBatch.FromString(encode_batch(make_batch(), compress=False))
    for name, value in fields.items():
        message.ClearField(name)
        message.MergeFrom(schema.SampleBatch(**{name: value}))
    return message.SerializeToString()


def tone(count=8000):
    return np.sin(2 * np.pi * 50 * np.arange(count) / 8000 + 0.3) * np.linspace(0.2, 0.9, count)


@given(arrays(np.float32, shapes), st.booleans())
def test_any_samples_come_back_bit_for_bit(samples, compress):
    sent = make_batch(samples, first_sample=2**40, last=True)
    back = decode_batch(encode_batch(sent, compress=compress))
    assert back.samples.tobytes() == samples.tobytes()
    assert back.samples.shape == samples.shape
    assert (back.section, back.first_sample, back.start_s, back.last) == (
        "1П",
        2**40,
        START_S,
        True,
    )


@pytest.mark.parametrize("scale", [1.0, 7.3, -0.011])
def test_a_16_bit_recorders_samples_take_two_bytes_without_loss(scale):
    codes = np.random.default_rng(1).integers(-32767, 32768, (1, 4000))
    samples = (codes / 32768).astype(np.float32) * np.float32(scale)
    data = encode_batch(make_batch(samples, full_scale=(abs(scale),)), compress=False)
    assert len(data) < 2 * 4000 + 100
    np.testing.assert_array_equal(decode_batch(data).samples, samples)


def test_quantising_and_packing_shrink_a_tone():
    batch = make_batch(tone())
    data = encode_batch(batch, quantise=True)
    assert len(data) < 0.35 * batch.samples.nbytes
    assert np.abs(decode_batch(data).samples - batch.samples).max() < 0.9 / 65000


@pytest.mark.parametrize("value", [math.nan, math.inf, 3e38])
def test_quantising_keeps_invalid_samples_invalid(value):
    back = decode_batch(encode_batch(make_batch([1.0, value, 2.0]), quantise=True))
    np.testing.assert_array_equal(back.samples, np.float32([[1.0, value, 2.0]]))


def test_a_version_1_batch_is_read():
    batch = decode_batch(VERSION_1)
    assert (batch.line, batch.section, batch.channel, batch.rate_hz) == ("west", "1П", "rx", 8000)
    np.testing.assert_array_equal(batch.samples, np.arange(80).reshape(2, 40) / 32768)


def test_the_largest_batch_fits_a_message():
    noise = np.random.default_rng(1).standard_normal((MAX_INPUTS, MAX_BATCH_VALUES // MAX_INPUTS))
    data = encode_batch(make_batch(noise), compress=False)
    assert len(data) < MAX_MESSAGE_BYTES * 0.9
    assert decode_batch(data).samples.size == MAX_BATCH_VALUES


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        ({"version": 2}, "version", "format version 2"),
        ({"version": 0}, "malformed", "no version"),
        ({"encoding": 9}, "version", "encoding 9"),
        ({"compression": 9}, "version", "compression 9"),
        ({"rate_hz": 0}, "limit", "1 Hz to 10 MHz"),
        ({"rate_hz": math.nan}, "limit", "1 Hz to 10 MHz"),
        ({"rate_hz": 2e7}, "limit", "1 Hz to 10 MHz"),
        ({"inputs": 65}, "limit", "65 inputs"),
        ({"count": MAX_BATCH_VALUES + 1}, "limit", "the limit is 1048576"),
        ({"count": 4}, "malformed", "expected 16 bytes"),
        ({"section": ""}, "malformed", "1 to 200 characters"),
        ({"start_s": START_S * 1000}, "malformed", "seconds of Unix time"),
        ({"start_s": math.nan}, "malformed", "seconds of Unix time"),
        ({"full_scale": [1, 1]}, "malformed", "full scale"),
        ({"encoding": 1, "samples": bytes(6)}, "malformed", "step"),
        ({"compression": 1}, "malformed", "cannot be unpacked"),
    ],
)
def test_a_refusal_gives_its_reason(fields, reason, words):
    with pytest.raises(UnreadableBatch, match=words) as refusal:
        decode_batch(altered(**fields))
    assert refusal.value.reason == reason


def test_a_frame_that_would_unpack_too_far_is_refused_unopened():
    data = altered(compression=1, samples=zstandard.compress(bytes(50_000_000)))
    tracemalloc.start()
    try:
        with pytest.raises(UnreadableBatch, match="expected a frame of 12 bytes"):
            decode_batch(data)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


@settings(max_examples=600)
@given(
    st.sampled_from([VERSION_1, altered(), encode_batch(make_batch(tone(200)))]),
    st.lists(st.tuples(st.integers(0, 160), st.integers(0, 3), st.binary(max_size=4)), max_size=4),
)
def test_a_damaged_batch_is_refused_or_is_within_the_limits(data, edits):
    for at, removed, inserted in edits:
        data = data[:at] + inserted + data[at + removed :]
    with contextlib.suppress(UnreadableBatch):
        batch = decode_batch(data)
        assert batch.samples.dtype == np.float32
        assert batch.samples.flags.c_contiguous
        assert batch.samples.size <= MAX_BATCH_VALUES
        assert math.isfinite(batch.end_s)


def test_the_generated_module_matches_the_schema(tmp_path):
    command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'schemas'}"]
    subprocess.run([*command, f"-o{tmp_path / 'set'}", "sample_batch.proto"], check=True)
    (compiled,) = FileDescriptorSet.FromString((tmp_path / "set").read_bytes()).file
    for field in compiled.message_type[0].field:
        field.ClearField("json_name")
    assert compiled == FileDescriptorProto.FromString(schema.DESCRIPTOR.serialized_pb)

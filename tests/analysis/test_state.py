import msgspec
import numpy as np
import pytest

from railwatch.analysis.results import Finding
from railwatch.analysis.state import decode_state, encode_state
from railwatch.errors import InputError

STATE = {
    "ring": np.array([[1 + 2j, 3]], np.complex64),
    "open": [Finding("beat", "warning", 1.0, 2.0, "Beats.", details={"at_hz": 0.3})],
    "phase": 1j,
}
VERSION_1 = bytes.fromhex(
    "82a776657273696f6e01a5737461746583a472696e67c71a0193a33c6338920102c4100000803f00000040000040"
    "4000000000a46f70656e91c78b028ca474797065a462656174a87365766572697479a77761726e696e67a7737461"
    "72745f73cb3ff0000000000000a5656e645f73cb4000000000000000a76d657373616765a642656174732ea56361"
    "757365c0a86d65617375726564c0a56c696d6974c0a4756e6974c0a764657461696c7381a561745f687acb3fd333"
    "3333333333a46f70656ec2a26964a0a57068617365c7190193a43c63313690c41000000000000000000000000000"
    "00f03f"
)


@pytest.mark.parametrize("stored", [VERSION_1, encode_state(STATE)], ids=["version 1", "current"])
def test_a_state_comes_back_whole(stored):
    state = decode_state(stored)
    np.testing.assert_array_equal(state["ring"], STATE["ring"], strict=True)
    assert (state["open"], state["phase"]) == (STATE["open"], 1j)


@pytest.mark.parametrize("stored", [b"", b"\xc1", VERSION_1[:-3], msgspec.msgpack.encode([1])])
def test_a_damaged_state_is_refused(stored):
    with pytest.raises(InputError, match="damaged"):
        decode_state(stored)


def test_a_newer_state_is_refused():
    with pytest.raises(InputError, match="format version 3"):
        decode_state(msgspec.msgpack.encode({"version": 3, "state": {}}))

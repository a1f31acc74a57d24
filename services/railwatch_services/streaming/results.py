"""The results topics' format."""

from collections.abc import Callable

import msgspec

from railwatch.analysis.messages import RESULT_VERSION, Result
from railwatch.errors import InputError


class _Versioned(msgspec.Struct):
    version: int


# An analyser may leave a NumPy number among its values.
_encoder = msgspec.json.Encoder(enc_hook=lambda value: value.tolist())
encode_result: Callable[[Result], bytes] = _encoder.encode
_decoder = msgspec.json.Decoder(Result)


def decode_result(data: bytes) -> Result:
    """Read one result from its JSON."""
    try:
        try:
            result = _decoder.decode(data)
        except msgspec.ValidationError:
            _check_version(msgspec.json.decode(data, type=_Versioned).version)
            raise
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"not a result: {error}") from error
    _check_version(result.version)
    return result


def _check_version(version: int) -> None:
    if version != RESULT_VERSION:
        raise InputError(
            f"the result has format version {version}; this release reads {RESULT_VERSION}"
        )

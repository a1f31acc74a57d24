"""Traction harmonics: the current in each signalling band, and the asymmetry between the rails."""

from railwatch.analysis.kind import Kind
from railwatch.circuit.bands import STANDARD_BANDS
from railwatch.kinds.traction.advice import ADVICE
from railwatch.kinds.traction.analyser import TractionAnalyser
from railwatch.kinds.traction.settings import TractionSettings
from railwatch.kinds.traction.simulator import SIMULATOR
from railwatch.kinds.traction.summary import carries_current, summarise
from railwatch.wording import Language, Text

__all__ = ["KIND"]


class _BandName(Text):
    """One phrase serves every band."""

    def __getitem__(self, language: Language) -> str:
        return Text("Band {band} Hz").say(language, band=self.english.replace("-", "–"))


KIND: Kind[TractionSettings] = Kind(
    name="traction",
    description="Judge a traction current's harmonics, and with both rails its asymmetry.",
    settings=TractionSettings,
    create=TractionAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("A", "A"),
    judged=carries_current,
    plausible={"traction_a": (10.0, 3000.0)},
    labels={
        "asymmetry_percent": Text("Asymmetry of the rails"),
        "fundamental_a": Text("Current at 50 Hz"),
        "dc_a": Text("Direct current"),
        "limit_ratio": Text("Worst band over its limit"),
        **{band.value_name: _BandName(band.label) for band in STANDARD_BANDS},
    },
    gauges={
        "fundamental_a": "RMS traction current at 50 Hz.",
        "dc_a": "Direct traction current.",
        "asymmetry_percent": "The difference of the rails' currents over their sum.",
        "limit_ratio": "The current over the limit, in the band where that ratio is highest.",
        **{
            band.value_name: f"RMS current held at {band.label} Hz for the allowed time."
            for band in STANDARD_BANDS
        },
    },
)

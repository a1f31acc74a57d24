"""What a crew is told about a traction current's findings."""

from railwatch.analysis.advice import Advice
from railwatch.kinds.traction.findings import ASYMMETRY, HARMONIC
from railwatch.wording import Text

ADVICE = {
    HARMONIC: Advice(
        Text("Traction harmonic over its limit"),
        Text(
            "A faulty converter or input filter on a train, or a substation's rectifier or "
            "smoothing filter."
        ),
        Text(
            "Find which train was drawing current at that time and have its converter and filter "
            "tested. If it happens with every train, check the substation. Check the track "
            "circuits that work in this band."
        ),
        "rolling_stock",
    ),
    ASYMMETRY: Advice(
        Text("Unequal traction current in the rails"),
        Text(
            "A broken or loose rail bond or impedance-bond lead in the rail that carries less, or "
            "a mast's earthing that leaks from one rail."
        ),
        Text(
            "Measure the joints and the impedance-bond leads of the rail that carries less, then "
            "the spark gaps of the masts."
        ),
        "track",
    ),
}

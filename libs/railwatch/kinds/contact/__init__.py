"""A contact that a logger reports: a track relay's, or a supply's."""

from railwatch.analysis.kind import Kind
from railwatch.kinds.contact.advice import ADVICE
from railwatch.kinds.contact.analyser import ContactAnalyser
from railwatch.kinds.contact.settings import ContactSettings
from railwatch.kinds.contact.simulator import SIMULATOR
from railwatch.kinds.contact.summary import summarise
from railwatch.wording import Text

KIND: Kind[ContactSettings] = Kind(
    name="contact",
    description="Follow a track relay or a supply from a logger's readings of its contact.",
    settings=ContactSettings,
    create=ContactAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("",),
    gauges={"energised": "1 while the relay is up, or the supply is on."},
    labels={"energised": Text("Energised"), "contact": Text("Contact")},
    alternating=False,
    clippable_inputs=0,
    contact=lambda settings: settings.role,
    heartbeat_s=lambda settings: settings.heartbeat_s,
)

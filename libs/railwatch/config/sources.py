"""Where a logger keeps a channel's readings."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from railwatch.config.part import Name, Part

_LAST_ADDRESS = 65535
_WORDS = {"uint16": 1, "int16": 1, "uint32": 2, "int32": 2, "float32": 2, "float64": 4}


class Point(Part):
    """A value in a logger."""

    source: Name | None = Field(
        None, description="Which of several servers has it: the NAME in the option's NAME=ADDRESS."
    )
    offset: float = Field(0.0, description="The raw value that stands for zero.")
    scale: float = Field(1.0, description="Volts or amperes for one unit of the raw value.")

    def measured(self, raw: float) -> float:
        """Return what a raw value stands for."""
        return (raw - self.offset) * self.scale

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("expected a number other than zero")
        return scale


class ModbusPoint(Point):
    """A value that `--modbus` polls."""

    address: int = Field(
        ge=0, le=_LAST_ADDRESS, description="From 0, as on the wire: register 40001 is 0."
    )
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    unit: int = Field(1, ge=0, le=255, description="The device's unit (slave) id.")
    type: Literal["uint16", "int16", "uint32", "int32", "float32", "float64"] = "uint16"
    word_order: Literal["big", "little"] = Field(
        "big", description="`big` if the first register holds the most significant word."
    )
    bit: int | None = Field(None, ge=0, le=15, description="One bit of a register, for a contact.")
    counter: int | None = Field(
        None,
        ge=0,
        le=_LAST_ADDRESS,
        description="A register that the unit counts up while it is alive.",
    )
    frozen_after_s: float | None = Field(
        None,
        gt=0,
        description="The unit is frozen once none of its values has changed for this long. "
        "By default 30 with a `counter`, else 6 hours, and never for contacts alone.",
    )

    @property
    def width(self) -> int:
        """How many addresses it takes."""
        return _WORDS[self.type]

    @property
    def in_bit_table(self) -> bool:
        """Whether its table holds bits, and not registers."""
        return self.table in ("coil", "discrete")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.in_bit_table and (self.type != "uint16" or self.bit is not None):
            raise ValueError(f"a {self.table} is one bit: expected neither `type` nor `bit`")
        if self.bit is not None and self.width > 1:
            raise ValueError("expected `bit` only with a 16-bit type")
        if self.address + self.width - 1 > _LAST_ADDRESS:
            raise ValueError(f"a {self.type} at this address ends beyond {_LAST_ADDRESS}")
        return self


class MqttPoint(Point):
    """A value that `--mqtt` subscribes to."""

    topic: Name = Field(description="The whole topic, without wildcards.")
    field: Name | None = Field(
        None,
        description="The value's place in a JSON message, such as `inputs.2.volts`. "
        "Without it, the whole message is the value.",
    )
    time_field: Name | None = Field(
        None,
        description="The place of the reading's time, in ISO 8601 or Unix time. "
        "Without it, a reading is dated as it arrives.",
    )

    delay_s: float = Field(
        2.0, ge=0, le=600, description="How long a dated reading may be under way, at the most."
    )

    @field_validator("topic")
    @classmethod
    def _no_wildcard(cls, topic: str) -> str:
        if {"+", "#"} & set(topic):
            raise ValueError("expected a topic without the wildcards + and #")
        return topic

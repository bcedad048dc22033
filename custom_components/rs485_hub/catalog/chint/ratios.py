"""A DTSU666's transformer ratios, which only some editions apply themselves."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, override

import voluptuous as vol

from ...bus.registers import Image, holding
from ...models import floats
from ...models.form import Form

REGISTERS = holding(6, 2)
# The first phase's voltage and current.
EXAMPLES = (holding(0x2006, 2), holding(0x200C, 2))

_CONF_APPLY = "apply_ratios"
# The ratios for which the owner has answered.
_CONF_RATIOS = "ratios"


class Ratios(NamedTuple):
    """What currents and voltages are multiplied by."""

    current: float = 1
    voltage: float = 1

    @classmethod
    def of(cls, words: Sequence[int]) -> Ratios:
        """Return the ratios in a meter's registers, where zero means none."""
        return cls(words[0] or 1, words[1] / 10 or 1)

    @classmethod
    def applied(cls, config: Mapping[str, Any]) -> Ratios:
        """Return the ratios that are ours to apply."""
        return cls.answered(config) if config.get(_CONF_APPLY) else cls()

    @classmethod
    def answered(cls, config: Mapping[str, Any]) -> Ratios:
        """Return the ratios that the owner was asked about."""
        return cls(*config.get(_CONF_RATIOS, ()))


class RatiosForm(Form):
    """Have the owner compare a reading with the display."""

    step_id = "chint_ratios"

    def __init__(self, config: Mapping[str, Any], image: Image) -> None:
        """Take an image that holds the ratios."""
        self._apply = config.get(_CONF_APPLY, True)
        self._image = image
        self._ratios = Ratios.of(image[REGISTERS])

    @override
    def schema(self) -> vol.Schema:
        """Return whether to multiply."""
        return vol.Schema({vol.Required(_CONF_APPLY, default=self._apply): bool})

    @override
    def placeholders(self) -> Mapping[str, str]:
        """Return the ratios, and the first phase without and with them."""
        volts, amperes = (floats.exact(self._image.get(s, (0, 0))) for s in EXAMPLES)

        def shown(ratios: Ratios) -> str:
            voltage, current = volts * ratios.voltage, amperes * ratios.current
            return f"{voltage / 10:.1f} V, {current / 1000:.2f} A"

        return {
            "current_ratio": f"{self._ratios.current:g}",
            "voltage_ratio": f"{self._ratios.voltage:g}",
            "sent": shown(Ratios()),
            "multiplied": shown(self._ratios),
        }

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Store the answer with the ratios that it is for."""
        return {**user_input, _CONF_RATIOS: list(self._ratios)}

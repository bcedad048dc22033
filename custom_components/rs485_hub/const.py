"""Names that stored configuration and several modules share."""

import logging
from typing import Final

DOMAIN: Final = "rs485_hub"
BUILT_IN_DOMAIN: Final = "modbus"
LOGGER = logging.getLogger(__package__)

SUBENTRY_DEVICE: Final = "device"
# Without a hyphen, so that no dashboard can have it.
PANEL_PATH: Final = "rs485_hub"

CONF_BAUDRATE: Final = "baudrate"
CONF_MODBUS_TCP: Final = "modbus_tcp"
CONF_PAUSE: Final = "pause"
# The subentry id of the device through which this one is reached.
CONF_VIA: Final = "via"
# By point key, the registry ids of the built-in integration's entities to take over.
CONF_TAKE_OVER: Final = "take_over"
# Set for a port that confirms other line settings without applying them.
CONF_FIXED_SETTINGS: Final = "fixed_settings"
# What a trial read has learnt about a device, to start from.
CONF_LEARNT: Final = "learnt"
# Set for a device that only its owner has identified, and that is never written to.
CONF_TRUSTED: Final = "trusted"
# The key in a hub's options of how its line is shared.
CONF_SHARING: Final = "sharing"

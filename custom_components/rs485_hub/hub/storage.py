"""What a hub's devices keep across restarts, in one file."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ..const import DOMAIN, LOGGER

_VERSION = 1
# 2 only adds keys, each of which has a default.
_MINOR_VERSION = 2
# Counters change at every poll, and many systems run from a memory card.
_SAVE_DELAY = 60

type _Devices = dict[str, dict[str, Any]]


class HubStorage:
    """Holds a dictionary for each device, by subentry id."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        """Prepare an empty storage."""
        self._store = Store[dict[str, _Devices]](
            hass,
            _VERSION,
            f"{DOMAIN}.{entry_id}",
            atomic_writes=True,
            minor_version=_MINOR_VERSION,
        )
        self._devices: _Devices = {}
        self._save_pending = False

    async def load(self) -> None:
        """Read the file. Raises UnsupportedStorageVersionError if it is too new."""
        try:
            stored = await self._store.async_load()
            if stored is not None:
                self._devices = dict(stored["devices"])
        except KeyError, TypeError, ValueError:
            LOGGER.warning("%s is damaged, and is begun anew", self._store.path)

    async def remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def memory(self, subentry_id: str) -> DeviceMemory:
        """Return one device's part."""
        return DeviceMemory(self, self._devices.setdefault(subentry_id, {}))

    def keep_only(self, subentry_ids: Collection[str]) -> None:
        """Forget the devices that were removed."""
        for gone in self._devices.keys() - subentry_ids:
            del self._devices[gone]
            self.save_soon()

    def save_soon(self) -> None:
        """Write within a minute."""
        # Asking the store again would put the write off, and so for ever.
        if not self._save_pending:
            self._save_pending = True
            self._store.async_delay_save(self._snapshot, _SAVE_DELAY)

    async def save(self) -> None:
        """Write now."""
        await self._store.async_save(self._snapshot())

    def _snapshot(self) -> dict[str, _Devices]:
        self._save_pending = False
        return {"devices": deepcopy(self._devices)}


@dataclass
class DeviceMemory:
    """One device's part of the storage."""

    storage: HubStorage
    data: dict[str, Any]

    def save_soon(self) -> None:
        """Have the data written within a minute."""
        self.storage.save_soon()

    async def save(self) -> None:
        """Write the data now."""
        await self.storage.save()

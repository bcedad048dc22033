"""Our blueprints, loaded by the real automation integration."""

import asyncio
from datetime import timedelta
from pathlib import Path
import shutil
from unittest.mock import patch

from homeassistant.components import persistent_notification
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState, callback
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import async_fire_time_changed

BLUEPRINTS = Path(__file__).parent.parent / "blueprints"
MEMORY = "input_text.memory"
FULL_LENGTH = {"max": 255}


class Automation:
    def __init__(self, hass, tmp_path, name):
        self._hass = hass
        self._lead = timedelta()
        self._path = f"rs485_hub/{name}.yaml"
        hass.config.config_dir = str(tmp_path)
        shutil.copytree(BLUEPRINTS, tmp_path / "blueprints")
        self._notices = {}
        persistent_notification.async_register_callback(hass, self._note)

    @property
    def notices(self):
        """The notifications that Home Assistant shows now."""
        return [notice["message"] for notice in self._notices.values()]

    async def create(self, helper=FULL_LENGTH, **inputs):
        """Take the options of the memory's helper, or None to have no helper."""
        hass = self._hass
        self._config = {
            "automation": {
                "alias": "Tested",
                "use_blueprint": {"path": self._path, "input": inputs},
            },
            "input_text": {} if helper is None else {"memory": helper},
        }
        for domain in ("persistent_notification", "input_text", "automation"):
            assert await async_setup_component(hass, domain, self._config)
        assert hass.states.get("automation.tested").state == "on"
        await self.reload()

    async def reload(self, domain="automation"):
        with patch(
            "homeassistant.config.load_yaml_config_file", return_value=self._config
        ):
            await self._hass.services.async_call(domain, "reload", blocking=True)
        await asyncio.sleep(1)

    async def resize_memory(self, length):
        self._config["input_text"] = {"memory": {"max": length}}
        await self.reload("input_text")

    async def cut_memory_below_its_text(self):
        """Leave a helper that shows its old length, and obeys the new one."""
        with pytest.raises(ValueError, match="too long"):
            await self.resize_memory(5)

    async def stop(self):
        """End the automation's runs, and with them all that it holds in variables."""
        await self._call("turn_off", entity_id="all")

    async def start(self):
        """Arm the automation as the start of Home Assistant does."""
        self._hass.set_state(CoreState.starting)
        await self._call("turn_on", entity_id="all")
        self._hass.set_state(CoreState.running)
        self._hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
        await asyncio.sleep(1)

    async def age(self, entity_id, minutes):
        """Backdate a state, as the virtual clock leaves the wall clock alone."""
        state = self._hass.states.get(entity_id)
        state.last_changed -= timedelta(minutes=minutes)
        await self.next_minute()

    async def next_minute(self):
        # A timer that has fired early is set again from the time that it was told.
        self._lead += timedelta(minutes=2)
        async_fire_time_changed(self._hass, dt_util.utcnow() + self._lead)
        await asyncio.sleep(1)

    @callback
    def _note(self, change, notices):
        if change is persistent_notification.UpdateType.REMOVED:
            for key in notices:
                del self._notices[key]
        else:
            self._notices.update(notices)

    async def _call(self, action, **data):
        await self._hass.services.async_call("automation", action, data, blocking=True)

"""A simulated line and a Home Assistant, driven as a user drives them."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import replace
import re

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import callback
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.translation import async_get_translations
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

import simulator
from simulator import OM121, PD22, TR100M, VRCR2, Line, PtyPort, TRS04a

DOMAIN = "rs485_hub"
MODEL_NAMES = {
    OM121: "OM-121",
    TR100M: "TR-100M",
    VRCR2: "VRC-R2",
    TRS04a: "TRS-04a",
    PD22: "PD22",
}
COMMON_MODELS = {
    **{
        getattr(simulator, name): name
        for family in (
            ("SDM120", "SDM220", "SDM230", "SDM630"),
            ("EM100", "EM300", "EM500", "EM24"),
            ("DDSU666", "DTSU666", "DDS238", "B21", "B23", "B24", "Tracer"),
        )
        for name in family
    },
    simulator.SDM72V1: "SDM72",
    simulator.SDM72V2: "SDM72 V2",
    simulator.PZEMAC: "PZEM AC",
    simulator.PZEMDC: "PZEM DC",
    simulator.WE514: "WE-514",
    simulator.WE516: "WE-516",
    simulator.XYMD02: "XY-MD02",
    simulator.WaveshareRelay: "Modbus RTU Relay",
}
MODEL_NAMES |= COMMON_MODELS
WRITE_FUNCTIONS = (5, 6, 15, 16)


def five_devices():
    pd22 = PD22()
    pd22.channels.update({1: 12.5, 2: -3.25, 40: 0.1})
    return OM121(), TR100M(address=2), VRCR2(address=3), TRS04a(), pd22


def without_parity(kind, **options):
    """Return a device that a pseudo-terminal can reach."""
    device = kind(**options)
    device.settings = replace(device.settings, parity="N")
    return device


def config_of(device):
    settings = device.settings
    framing = "ascii" if settings.ascii else "rtu"
    return {
        "model": MODEL_NAMES[type(device)],
        "address": device.address,
        "baudrate": settings.baud,
        "mode": f"{framing}_{settings.bits}{settings.parity.lower()}{settings.stop}",
    }


class Rig:
    def __init__(self, hass, tmp_path):
        self.hass = hass
        self.line = Line([])
        self.entry = None
        self.subentry_ids = {}
        self._tmp_path = tmp_path
        self._stack = AsyncExitStack()

    async def close(self):
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            if entry.state in (ConfigEntryState.LOADED, ConfigEntryState.SETUP_RETRY):
                await self.hass.config_entries.async_unload(entry.entry_id)
        # For a dialog that has just been closed to free its port.
        await asyncio.sleep(0.05)
        await self._stack.aclose()

    async def serve(self, front_end):
        return await self._stack.enter_async_context(front_end)

    async def wire(self, *devices, name="tty"):
        """Put devices on the line, and return the path of a port to it."""
        self.line.devices.extend(devices)
        self.port = await self.serve(PtyPort(self.line, self._tmp_path / name))
        return self.port.path

    async def start(self, *devices, options=None, hub=None, settle=3):
        """Wire devices up and load a hub that has them, with options by device."""
        if hub:
            self.line.devices.extend(devices)
        else:
            hub = {"device": await self.wire(*devices)}
        self.subentry_ids = {device: f"device{n}" for n, device in enumerate(devices)}
        self.entry = MockConfigEntry(
            domain=DOMAIN,
            title="Line",
            data=hub,
            subentries_data=[
                {
                    "subentry_id": subentry_id,
                    "subentry_type": "device",
                    "title": MODEL_NAMES[type(device)],
                    "unique_id": None,
                    "data": config_of(device) | (options or {}).get(device, {}),
                }
                for device, subentry_id in self.subentry_ids.items()
            ],
        )
        self.entry.add_to_hass(self.hass)
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await asyncio.sleep(settle)

    async def unload(self):
        assert await self.hass.config_entries.async_unload(self.entry.entry_id)

    async def load(self, settle=3):
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await asyncio.sleep(settle)

    async def after(self, condition, within=30):
        """Return within a millisecond of a condition coming true."""
        deadline = self.hass.loop.time() + within
        while not condition():
            assert self.hass.loop.time() < deadline
            await asyncio.sleep(0.001)

    def subentry(self, device):
        """Return a simulated device's subentry, also one that a flow has added."""
        if device not in self.subentry_ids:
            config = config_of(device)
            (self.subentry_ids[device],) = (
                subentry.subentry_id
                for subentry in self.entry.subentries.values()
                if (subentry.data["model"], subentry.data["address"])
                == (config["model"], config["address"])
            )
        return self.entry.subentries[self.subentry_ids[device]]

    def _owner_id(self, device):
        return self.subentry(device).subentry_id if device else self.entry.entry_id

    def registered(self, device):
        """Return a device's registry entry; for None, the hub's."""
        return dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, self._owner_id(device)), self.entry.entry_id
        )

    def entities(self, device):
        """Return a device's entity registry entries by key; for None, the hub's."""
        prefix = f"{self._owner_id(device)}-"
        return {
            entity.unique_id.removeprefix(prefix): entity
            for entity in er.async_entries_for_config_entry(
                er.async_get(self.hass), self.entry.entry_id
            )
            if entity.unique_id.startswith(prefix)
        }

    def entity_id(self, device, key):
        return self.entities(device)[key].entity_id

    def get(self, device, key):
        return self.hass.states.get(self.entity_id(device, key))

    def state(self, device, key):
        return self.get(device, key).state

    def watch(self, device, key):
        """Return a list that collects every new state object of an entity."""
        entity_id = self.entity_id(device, key)
        seen = []

        @callback
        def collect(event):
            if new_state := event.data["new_state"]:
                seen.append(new_state)

        async_track_state_change_event(self.hass, entity_id, collect)
        return seen

    async def until(self, device, key, state, within):
        """Wait for a state, for at most this many seconds of line time."""
        deadline = self.hass.loop.time() + within
        entity_id = self.entity_id(device, key)
        while (now := self.hass.states.get(entity_id).state) != state:
            assert self.hass.loop.time() < deadline, f"{key} is {now}, not {state}"
            await asyncio.sleep(0.05)

    async def keep_only(self, device, *keys):
        """Disable a device's other entities."""
        for key, entity in self.entities(device).items():
            if key not in keys and not entity.disabled:
                er.async_get(self.hass).async_update_entity(
                    entity.entity_id, disabled_by=er.RegistryEntryDisabler.USER
                )
        await asyncio.sleep(1)

    async def set(self, device, key, value=None):
        """Set a switch, number or select, or press a button."""
        entity_id = self.entity_id(device, key)
        domain = entity_id.partition(".")[0]
        action, data = {
            "switch": ("turn_on" if value else "turn_off", {}),
            "number": ("set_value", {"value": value}),
            "select": ("select_option", {"option": value}),
            "button": ("press", {}),
        }[domain]
        await self.hass.services.async_call(
            domain, action, {"entity_id": entity_id, **data}, blocking=True
        )

    async def act(self, action, device, *, response=False, **data):
        return await self.hass.services.async_call(
            DOMAIN,
            action,
            {"device_id": self.registered(device).id, **data},
            blocking=True,
            return_response=response,
        )

    def requests(self, device=None):
        """Return the logged request PDUs in hexadecimal, of one device or of all."""
        return [exchange.request.hex(" ") for exchange in self.exchanges(device)]

    def exchanges(self, device=None):
        return [
            exchange
            for exchange in self.line.log
            if device is None
            or (exchange.address, exchange.settings.baud)
            == (device.address, device.settings.baud)
        ]

    def writes(self):
        return [
            e.request.hex(" ") for e in self.line.log if e.request[0] in WRITE_FUNCTIONS
        ]

    def repairs(self):
        """Return the open repairs by their kind."""
        return {
            issue.translation_key: issue
            for (domain, _), issue in ir.async_get(self.hass).issues.items()
            if domain == DOMAIN
        }

    async def add_hub(self, way):
        flows = self.hass.config_entries.flow
        first = await flows.async_init(DOMAIN, context={"source": "user"})
        return await Dialog(self.hass, flows, "config", first).choose(way)

    async def reconfigure_hub(self, way):
        flows = self.hass.config_entries.flow
        context = {"source": "reconfigure", "entry_id": self.entry.entry_id}
        first = await flows.async_init(DOMAIN, context=context)
        return await Dialog(self.hass, flows, "config", first).choose(way)

    async def _device_dialog(self, context, page):
        flows = self.hass.config_entries.subentries
        first = await flows.async_init((self.entry.entry_id, "device"), context=context)
        dialog = Dialog(self.hass, flows, "config_subentries.device", first)
        await dialog.check_texts()
        return await dialog.choose(page) if page else dialog

    async def add_device(self, way=None):
        return await self._device_dialog({"source": "user"}, way)

    async def settings(self, device, page=None):
        context = {"source": "reconfigure", "subentry_id": self._owner_id(device)}
        return await self._device_dialog(context, page)

    async def fix(self, kind):
        assert await async_setup_component(self.hass, "repairs", {})
        flows = repairs_flow_manager(self.hass)
        issue = self.repairs()[kind]
        first = await flows.async_init(DOMAIN, data={"issue_id": issue.issue_id})
        dialog = Dialog(self.hass, flows, f"issues.{kind}.fix_flow", first)
        await dialog.check_texts()
        return dialog


class Dialog:
    """An open flow. Every page that it shows must have its texts."""

    def __init__(self, hass, flows, section, result):
        self._hass = hass
        self._flows = flows
        self._section = section
        self.result = result

    @property
    def step(self):
        return self.result.get("step_id")

    @property
    def error(self):
        return (self.result.get("errors") or {}).get("base")

    @property
    def reason(self):
        return self.result.get("reason")

    @property
    def created(self):
        return self.result["type"] is FlowResultType.CREATE_ENTRY

    @property
    def placeholders(self):
        return self.result["description_placeholders"]

    @property
    def fields(self):
        """Return each field with the value that it shows."""
        return {
            str(marker): (marker.description or {}).get(
                "suggested_value",
                marker.default() if callable(marker.default) else None,
            )
            for marker in self.result["data_schema"].schema
        }

    def options(self, field):
        """Return the values that a list offers."""
        selector = self.result["data_schema"].schema[field]
        return [option["value"] for option in selector.config["options"]]

    async def choose(self, option):
        return await self.submit(next_step_id=option)

    async def submit(self, **user_input):
        self.result = await self._flows.async_configure(
            self.result["flow_id"], user_input
        )
        await self.check_texts()
        return self

    async def finished(self):
        """Wait for a progress step to end."""
        flow_id = self.result["flow_id"]
        while self.result["type"] is FlowResultType.SHOW_PROGRESS:
            await asyncio.sleep(0.25)
            self.result = await self._flows.async_configure(flow_id)
        await self.check_texts()
        return self

    def close(self):
        self._flows.async_abort(self.result["flow_id"])

    async def description(self, language="en"):
        """Return the page's text without the paragraphs that are commented out."""
        category = self._section.partition(".")[0]
        texts = await async_get_translations(self._hass, language, category, [DOMAIN])
        text = texts[f"component.{DOMAIN}.{self._section}.step.{self.step}.description"]
        return re.sub(r"<!--.*?-->", "", text.format(**self.placeholders))

    async def check_texts(self):
        category = self._section.partition(".")[0]
        texts = await async_get_translations(self._hass, "en", category, [DOMAIN])
        result, step = self.result, f"step.{self.step}"
        keys = [f"error.{error}" for error in (result.get("errors") or {}).values()]
        if result["type"] is FlowResultType.FORM and result["data_schema"]:
            keys += [f"{step}.data.{field}" for field in self.fields]
            keys += [f"{step}.data_description.{field}" for field in self.fields]
        keys += [f"{step}.menu_options.{o}" for o in result.get("menu_options", ())]
        if self.step:
            keys.append(f"{step}.title")
        if self.reason:
            keys.append(f"abort.{self.reason}")
        prefix = f"component.{DOMAIN}.{self._section}."
        shown = [texts[prefix + key] for key in keys]
        shown.append(texts.get(f"{prefix}{step}.description", ""))
        for text in shown:
            text.format(**result.get("description_placeholders") or {})

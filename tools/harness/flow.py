"""One of the integration's dialogs, answered through the API that the frontend uses."""

from typing import Any, Self

from . import DOMAIN, HarnessError
from .client import Client
from .waiting import wait_until

_HUB_FLOWS = "/api/config/config_entries/flow"
_DEVICE_FLOWS = "/api/config/config_entries/subentries/flow"


class Flow:
    """A dialog that is open, and the step that it shows."""

    def __init__(
        self, client: Client, flows: str, texts: str, step: dict[str, Any]
    ) -> None:
        """Take over a flow. Its translations begin with `texts`."""
        self.step = step
        self._client = client
        self._path = f"{flows}/{step['flow_id']}"
        self._texts = texts

    @classmethod
    async def of_new_hub(cls, client: Client) -> Self:
        """Open "Add integration"."""
        step = await client.post(_HUB_FLOWS, {"handler": DOMAIN})
        return cls(client, _HUB_FLOWS, "config", step)

    @classmethod
    async def of_new_device(cls, client: Client, entry_id: str) -> Self:
        """Open a hub's "Add device"."""
        step = await client.post(_DEVICE_FLOWS, {"handler": [entry_id, "device"]})
        return cls(client, _DEVICE_FLOWS, "config_subentries.device", step)

    async def choose(self, option: str, expected: str = "form") -> None:
        """Pick from a menu."""
        await self.submit({"next_step_id": option}, expected)

    async def submit(self, answer: dict[str, Any], expected: str) -> None:
        """Answer a form. Fail with the dialog's words if it goes another way."""
        self.step = await self._client.post(self._path, answer)
        if self.step["type"] != expected:
            raise HarnessError(await self.message())

    async def accept_defaults(self) -> None:
        """Submit each form as it is, until the dialog has added what it found."""
        while self.step["type"] == "form":
            fields = self.step["data_schema"]
            defaults = {f["name"]: f["default"] for f in fields if "default" in f}
            self.step = await self._client.post(self._path, defaults)
            if self.step.get("errors") or self.step["type"] == "abort":
                raise HarnessError(await self.message())

    async def scan(self, answer: dict[str, Any]) -> None:
        """Answer the form that starts a scan, and wait for the step after it."""

        async def has_ended() -> bool:
            self.step = await self._client.get(self._path)
            return bool(self.step["type"] != "progress")

        await self.submit(answer, expected="progress")
        await wait_until("the scan ends", has_ended)

    async def message(self) -> str:
        """Return what the frontend would say at this step."""
        step = self.step
        if step["type"] == "abort":
            key = f"abort.{step['reason']}"
        elif errors := step.get("errors"):
            key = f"error.{errors['base']}"
        else:
            key = f"step.{step['step_id']}.description"
        translations = await self._client.command(
            "frontend/get_translations",
            language="en",
            category=self._texts.partition(".")[0],
            integration=[DOMAIN],
        )
        text: str = translations["resources"][f"component.{DOMAIN}.{self._texts}.{key}"]
        return text.format_map(step["description_placeholders"] or {})

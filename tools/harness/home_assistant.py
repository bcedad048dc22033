"""A Home Assistant process that has started and has an owner."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
import os
from pathlib import Path
import secrets

from aiohttp import ClientConnectionError, ClientSession

from . import HarnessError
from .client import Client
from .configuration import HOST
from .process import Process
from .waiting import wait_until

_LAUNCHER = Path(__file__).with_name("offline.py")
_RESTART_EXIT_CODE = 100


@dataclass(frozen=True)
class HomeAssistant:
    """A running Home Assistant, and the way in."""

    process: Process
    client: Client
    username: str
    password: str

    async def serve(self) -> None:
        """Keep going until the user shuts Home Assistant down."""
        while (exit_code := await self.process.wait()) == _RESTART_EXIT_CODE:
            await self.process.start()
        if exit_code:
            self.process.raise_if_ended()


@asynccontextmanager
async def home_assistant(directory: Path, port: int) -> AsyncIterator[HomeAssistant]:
    """Run Home Assistant on a directory that `write_configuration` has filled."""
    async with _process(directory, port) as process, ClientSession() as session:
        client = Client(session, f"http://{HOST}:{port}")
        instance = HomeAssistant(process, client, "demo", secrets.token_hex(4))

        async def offers_onboarding() -> bool:
            process.raise_if_ended()
            try:
                async with session.get(f"{client.url}/api/onboarding") as response:
                    return response.ok
            except ClientConnectionError:
                return False

        async def has_started() -> bool:
            process.raise_if_ended()
            config = await client.get("/api/config")
            if config["recovery_mode"]:
                raise process.failure("fell back to recovery mode")
            return bool(config["state"] == "RUNNING")

        await wait_until("Home Assistant answers", offers_onboarding)
        await client.create_owner(instance.username, instance.password)
        await wait_until("Home Assistant has started", has_started)
        yield instance


def _process(directory: Path, port: int) -> Process:
    if not (python := os.environ.get("HOME_ASSISTANT_PYTHON")):
        raise HarnessError("Run this through scripts/demo or scripts/test.")
    environment = {
        # Only the installed copy of the integration may be importable.
        "PYTHONPATH": "",
        "PYTHONSAFEPATH": "1",
        "PYTHONWARNINGS": "default::DeprecationWarning",
        # Should the port be taken after all, recovery mode must not open another.
        "SETUP_PORT": str(port),
    }
    return Process(
        "Home Assistant",
        [python, _LAUNCHER, "--config", directory, "--log-no-color"],
        directory / "output.log",
        environment,
    )

import asyncio
from unittest.mock import PropertyMock, patch

from hypothesis import HealthCheck, settings
import pytest

# Imported first, or Home Assistant finds the test plugin's own `custom_components`.
import custom_components.rs485_hub  # noqa: F401
from tests.clock import VirtualClock
from tests.rig import Rig

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
async def clock(configure_event_loop, enable_event_loop_debug):
    loop = asyncio.get_running_loop()
    # Debug mode takes a traceback for every timer, which triples the suite's time.
    loop.set_debug(False)
    return VirtualClock(loop)


@pytest.fixture
async def rig(
    clock, hass, enable_custom_integrations, socket_enabled, tmp_path, caplog
):
    """Fail the test on a forbidden access, or on an error that nobody handled."""
    caplog.set_level("INFO")
    rig = Rig(hass, tmp_path)
    yield rig
    await rig.close()
    assert rig.line.violations == []
    crashes = [
        r for r in caplog.get_records("call") if r.exc_info and r.levelname == "ERROR"
    ]
    assert not crashes


@pytest.fixture
def all_entities():
    """Enable the entities that are disabled by default."""
    with patch(
        "homeassistant.helpers.entity.Entity.entity_registry_enabled_default",
        new_callable=PropertyMock,
        return_value=True,
    ):
        yield

"""Tests against programs that we did not write, which run in real time."""

import asyncio

import pytest


@pytest.fixture
async def clock(configure_event_loop, enable_event_loop_debug):
    """Leave the clock alone: it would jump past another process's reply."""
    asyncio.get_running_loop().set_debug(False)

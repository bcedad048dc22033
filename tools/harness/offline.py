"""Start Home Assistant so that it reaches for nothing beyond this machine.

No setting stops core from fetching logos and map tiles for the frontend, from joining
mDNS as soon as its HTTP client exists, or from looking for a route to the internet.
"""

import socket
import sys
from typing import NoReturn
from unittest.mock import patch

from aiohttp.abc import AbstractResolver
from homeassistant.__main__ import main

# Core's modules import each other in a circle, which only this entrance resolves.
import homeassistant.bootstrap  # noqa: F401


class _RefusingResolver(AbstractResolver):
    """Stands in for core's resolver."""

    async def resolve(self, host: str, port: int = 0, family: int = 0) -> NoReturn:
        """Fail as a machine without a network does."""
        raise socket.gaierror(socket.EAI_NONAME, f"{host} is not on this machine")

    async def close(self) -> None:
        """Release nothing."""

    real_close = close


if __name__ == "__main__":
    with (
        patch(
            "homeassistant.helpers.aiohttp_client._async_make_resolver",
            return_value=_RefusingResolver(),
        ),
        patch(
            "homeassistant.components.network.util.async_get_source_ip",
            return_value="127.0.0.1",
        ),
    ):
        sys.exit(main())

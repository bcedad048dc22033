"""Home Assistant's REST and WebSocket APIs."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import ClientSession, ClientWebSocketResponse

from . import HarnessError


class Client:
    """Talks to one Home Assistant as its owner."""

    def __init__(self, session: ClientSession, url: str) -> None:
        """Start without a login."""
        self.url = url
        self._session = session
        self._token: str | None = None

    async def create_owner(self, username: str, password: str) -> None:
        """Create the first user, and log in as that user."""
        application = {"client_id": f"{self.url}/"}
        owner = {"name": username.title(), "username": username, "password": password}
        created = await self.post(
            "/api/onboarding/users", application | owner | {"language": "en"}
        )
        grant = {"grant_type": "authorization_code", "code": created["auth_code"]}
        tokens = await self._request("POST", "/auth/token", data=application | grant)
        self._token = tokens["access_token"]
        # That token expires in half an hour.
        self._token = await self.command(
            "auth/long_lived_access_token", client_name="Harness", lifespan=365
        )

    async def get(self, path: str) -> Any:
        """Return the JSON at a path."""
        return await self._request("GET", path)

    async def post(self, path: str, body: dict[str, Any]) -> Any:
        """Send JSON to a path, and return the JSON that comes back."""
        return await self._request("POST", path, json=body)

    async def call_action(self, action: str, **data: Any) -> None:
        """Perform an action such as `switch.turn_on`, and wait for its end."""
        domain, service = action.split(".")
        await self.command(
            "call_service", domain=domain, service=service, service_data=data
        )

    async def command(self, kind: str, /, **fields: Any) -> Any:
        """Return the result of a WebSocket command."""
        # A connection that nobody reads misses its heartbeats, so none is kept.
        async with self.websocket() as websocket:
            await websocket.send_json({"id": 1, "type": kind, **fields})
            reply = await websocket.receive_json()
        if not reply["success"]:
            raise HarnessError(f"{kind} failed: {reply['error']['message']}")
        return reply["result"]

    @asynccontextmanager
    async def websocket(self) -> AsyncIterator[ClientWebSocketResponse]:
        """Yield a connection that is logged in."""
        async with self._session.ws_connect(f"{self.url}/api/websocket") as websocket:
            await websocket.receive_json()
            await websocket.send_json({"type": "auth", "access_token": self._token})
            if (reply := await websocket.receive_json())["type"] != "auth_ok":
                raise HarnessError(f"The login failed: {reply['message']}")
            yield websocket

    async def _request(self, method: str, path: str, **body: Any) -> Any:
        headers = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        async with self._session.request(
            method, self.url + path, headers=headers, **body
        ) as response:
            if not response.ok:
                raise HarnessError(f"{method} {path} failed: {await response.text()}")
            return await response.json()

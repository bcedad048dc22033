"""The OM-121's write protection."""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
import re
from typing import Any, override

from homeassistant.const import CONF_PASSWORD
from homeassistant.exceptions import HomeAssistantError
import voluptuous as vol

from .... import fields
from ....bus.client import Client
from ....bus.errors import (
    BusError,
    BusyError,
    ExceptionCode,
    LinkDownError,
    NoReplyError,
    RefusedError,
)
from ....bus.link import Priority
from ....bus.protocol import Request, write_register
from ....bus.registers import Span
from ....errors import failure, invalid
from ....models.device import Device
from ....models.form import Form
from .registers import PASSWORD, PASSWORD_ENTRY, PROTECTION, Command

_CONF_NEW_PASSWORD = "new_password"
_CONF_PROTECTION = "protection"
_VALID_PASSWORD = re.compile(r"[A-Za-z0-9]{1,8}")
_ISSUE = "password"
_LEFT_OPEN = "left_open"


async def _write_text(client: Client, span: Span, text: str) -> None:
    # Assumed: one character a register, and zeros after the last.
    for register, code in enumerate(text.encode().ljust(span.size, b"\0"), span.start):
        await client.send(write_register(register, code, secret=True), attempts=2)


class Lock:
    """Opens a protected device for some writes, and closes it again."""

    def __init__(self, device: Device) -> None:
        """Use the stored password."""
        self._device = device
        self.password: str | None = device.config.get(CONF_PASSWORD)

    @property
    def _entered(self) -> int:
        """How many registers of the entry may hold a password."""
        return int(self._device.memory.data.get(_LEFT_OPEN, 0))

    async def _store_entered(self, count: int) -> None:
        if count != self._entered:
            self._device.memory.data[_LEFT_OPEN] = count
            await self._device.memory.save()

    @property
    def left_open(self) -> bool:
        """Whether the device may be unlocked."""
        return self._entered > 0

    @property
    def is_protected(self) -> bool:
        """Whether protection was on when the settings were last read."""
        return self._device.image.get(PROTECTION) == (1,)

    @property
    def _client(self) -> Client:
        # Looked up each time: the writes may move the device.
        return self._device.client.at(Priority.COMMAND)

    async def run(self, writes: Callable[[], Awaitable[None]]) -> None:
        """Run writes with the stored password; raise a repair if that fails."""
        try:
            await self._run(writes)
        except HomeAssistantError as err:
            if err.translation_key in ("password_missing", "password_wrong"):
                self._device.issues.report(
                    _ISSUE, EnterPasswordForm(self._device, self)
                )
            raise
        self._device.issues.clear(_ISSUE)

    async def _run(self, writes: Callable[[], Awaitable[None]]) -> None:
        # Without a password, try all the same: protection may have been switched off.
        if self.is_protected and self.password:
            await self.run_with(self.password, writes)
            return
        try:
            await writes()
        except RefusedError as err:
            if not await self._is_lock_out(err):
                raise
            if not self.password:
                raise failure("password_missing", device=self._device.name) from err
            await self.run_with(self.password, writes)

    async def run_with(
        self, password: str, writes: Callable[[], Awaitable[None]]
    ) -> None:
        """Unlock, write, and lock again whatever happens."""
        try:
            await self.enter(password)
            await writes()
        except RefusedError as err:
            if await self._is_lock_out(err):
                raise failure("password_wrong", device=self._device.name) from err
            raise
        finally:
            await self.close()

    async def enter(self, password: str) -> None:
        """Unlock the device."""
        # On disk first, so that the device is locked again after a crash.
        await self._store_entered(max(self._entered, len(password)))
        await _write_text(self._client, PASSWORD_ENTRY, password)

    async def close(self) -> None:
        """Wipe the entered password. If that fails, `left_open` stays set."""
        with suppress(BusError):
            await _write_text(
                self._client, PASSWORD_ENTRY._replace(size=self._entered), ""
            )
            await self._store_entered(0)

    async def _is_lock_out(self, err: RefusedError) -> bool:
        return err.code == ExceptionCode.ILLEGAL_ADDRESS and (
            await self._client.read(PROTECTION) == (1,)
        )


def _checked(password: str) -> str:
    if not _VALID_PASSWORD.fullmatch(password):
        raise invalid("password_format")
    return password


class EnterPasswordForm(Form):
    """Take the password that the device has."""

    step_id = "password"

    def __init__(self, device: Device, lock: Lock) -> None:
        """Attach to a device."""
        self._device = device
        self._lock = lock

    @override
    def schema(self) -> vol.Schema:
        """Return the one field."""
        return vol.Schema({vol.Required(CONF_PASSWORD): fields.SECRET})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Try the password on the device before it is stored."""
        password = _checked(user_input[CONF_PASSWORD])
        await self._device.commands.run(lambda client: self._verify(client, password))
        return {CONF_PASSWORD: password}

    async def _verify(self, client: Client, password: str) -> None:
        async def rewrite_protection() -> None:
            # Only a write can tell, and this one changes nothing.
            await client.send(write_register(PROTECTION.start, 1), attempts=2)

        if await client.read(PROTECTION) == (1,):
            await self._lock.run_with(password, rewrite_protection)


class PasswordForm(EnterPasswordForm):
    """Take the password, change it, and switch protection on or off."""

    def __init__(
        self, device: Device, lock: Lock, written: Callable[[Request], Awaitable[None]]
    ) -> None:
        """Attach to a device, and to what saves its settings."""
        super().__init__(device, lock)
        self._written = written

    @override
    def schema(self) -> vol.Schema:
        """Return the fields, which never show a stored password."""
        protection = vol.Required(_CONF_PROTECTION, default=self._lock.is_protected)
        return vol.Schema(
            {
                vol.Optional(CONF_PASSWORD): fields.SECRET,
                vol.Optional(_CONF_NEW_PASSWORD): fields.SECRET,
                protection: bool,
            }
        )

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Make the device match the form, and return the password that it then has."""
        current = user_input.get(CONF_PASSWORD) or self._lock.password
        new = user_input.get(_CONF_NEW_PASSWORD)
        protect: bool = user_input[_CONF_PROTECTION]
        for password in filter(None, (current, new)):
            _checked(password)

        async def work(client: Client) -> bool:
            protected = await client.read(PROTECTION) == (1,)
            if (protected and not current) or (protect and not (new or current)):
                raise invalid("password_missing", device=self._device.name)
            # An open device cannot confirm a password, so set the one we know.
            to_set = new or (current if protect and not protected else None)
            if changing := bool(to_set) or protect != protected:
                unlock = current if protected else None
                await self._change(client, unlock, to_set, protect)
            elif current:
                await self._verify(client, current)
            self._lock.password = new or current
            return changing

        if await self._device.commands.run(work):
            # If this fails, the driver tries again and reports it.
            with suppress(HomeAssistantError):
                await self._device.commands.send(
                    Command.SAVE_SETTINGS.request, repeatable=True
                )
        return {CONF_PASSWORD: self._lock.password} if self._lock.password else {}

    async def _change(
        self, client: Client, current: str | None, new: str | None, protect: bool
    ) -> None:
        switch = write_register(PROTECTION.start, protect)

        async def writes() -> None:
            has_new = False
            try:
                if new:
                    await _write_text(client, PASSWORD, new)
                    # From here on, only the new password keeps the device open.
                    has_new = True
                    await self._lock.enter(new)
                await client.send(switch, attempts=2)
                if await client.read(PROTECTION) == (protect,):
                    return
            except NoReplyError, LinkDownError, BusyError:
                pass
            except RefusedError:
                await restore(has_new=has_new)
                raise
            await restore(has_new=has_new)
            raise failure("password_unchanged", device=self._device.name)

        async def restore(*, has_new: bool) -> None:
            """Put the old password back, as nobody would know half of each."""
            if new and current:
                with suppress(BusError):
                    if has_new:
                        await self._lock.enter(new)
                    await _write_text(client, PASSWORD, current)

        await self._lock.run_with(current or "", writes)
        self._device.image[PROTECTION] = (int(protect),)
        await self._written(switch)

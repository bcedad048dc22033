"""Read and change the three tables through their windows, and keep a copy."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import partial

from ....bus.client import Client
from ....bus.errors import BusError, NoReplyError, RefusedError
from ....bus.protocol import write_register, write_registers
from ....bus.registers import Span, holding
from ....errors import failure, invalid, translated_bus_errors
from ....models.device import Device
from .background import ATTEMPTS, IMPOSSIBLE, background_client, retry
from .entries import (
    CHANNELS,
    ENTRY_TYPES,
    INDEXES,
    ArchiveEntry,
    Entry,
    EventEntry,
    ScanEntry,
    Table,
)

CONF_SECURITY_CODE = "security_code"
# A window is the security code, an operation, an index and an entry's fields.
CODE_REGISTERS = {Table.SCAN: 4000, Table.ARCHIVE: 4010, Table.EVENT: 4020}


class _Operation(IntEnum):
    """Assumed: an operation runs when it is written, so it is written last."""

    READ = 0
    WRITE = 1
    DELETE = 2


def _index_and_fields(table: Table) -> Span:
    return holding(CODE_REGISTERS[table] + 2, 8)


class Tables:
    """The tables of one PD22."""

    def __init__(self, device: Device, on_change: Callable[[], None]) -> None:
        """Pick up the copy from before the last restart."""
        self._device = device
        self._on_change = on_change
        # Held for one entry at a time, so that a command never waits for a table.
        self._window = asyncio.Lock()
        stored = device.memory.data
        self._complete: list[str] = stored.setdefault("tables_read", [])
        self._words: dict[str, dict[str, list[int]]] = stored.setdefault(
            "tables", {table.value: {} for table in Table}
        )

    def _entries[T](
        self, table: Table, decode: Callable[[Sequence[int]], T]
    ) -> dict[int, T]:
        copy = self._words[table]
        return {int(index): decode(copy[index]) for index in sorted(copy, key=int)}

    @property
    def scan(self) -> dict[int, ScanEntry]:
        """The scan table, by index."""
        return self._entries(Table.SCAN, ScanEntry.decode)

    @property
    def archive(self) -> dict[int, ArchiveEntry]:
        """The archive table, by index."""
        return self._entries(Table.ARCHIVE, ArchiveEntry.decode)

    @property
    def events(self) -> dict[int, EventEntry]:
        """The event table, by event id."""
        return self._entries(Table.EVENT, EventEntry.decode)

    def entries(self, table: Table) -> dict[int, Entry]:
        """Return any table, by index."""
        return self._entries(table, ENTRY_TYPES[table].decode)

    def is_known(self, table: Table) -> bool:
        """Tell whether a table has ever been read to its end."""
        return table in self._complete

    async def read_unknown(self) -> None:
        """Read the tables of which there is no copy yet."""
        for table in Table:
            if not self.is_known(table):
                for index in INDEXES:
                    await retry(self._device, partial(self._copy, table, index))
                self._finish(table)

    async def read(self, table: Table) -> None:
        """Read a table again, for a user who waits."""
        if not self._device.online:
            raise failure("device_offline", device=self._device.name)
        with translated_bus_errors(self._device.name):
            for index in INDEXES:
                await self._copy(table, index)
        self._finish(table)

    async def set(
        self, table: Table, index: int, entry: Entry, *, replace: bool
    ) -> None:
        """Write an entry and read it back."""
        name, decode = self._device.name, ENTRY_TYPES[table].decode
        fields = entry.encode()

        def choose(before: Sequence[int] | None) -> Sequence[int]:
            if before and decode(before) != decode(fields) and not replace:
                raise invalid("entry_in_use", device=name, index=index)
            return fields

        await self._edit(table, index, choose)

    async def redirect(self, index: int, old: int, new: int) -> None:
        """Give a scan entry a new address, and leave the rest of it as it is."""

        def choose(before: Sequence[int] | None) -> Sequence[int]:
            if not before or ScanEntry.decode(before).address != old:
                raise invalid("entry_in_use", device=self._device.name, index=index)
            position = ScanEntry._fields.index("address")
            return [*before[:position], new, *before[position + 1 :]]

        await self._edit(Table.SCAN, index, choose)

    async def delete(self, table: Table, index: int) -> None:
        """Delete an entry and see that it is gone."""
        code = self._security_code()

        async def work(client: Client) -> None:
            async with self._window:
                await self._change(client, table, _Operation.DELETE, [index], code)
                after = await self._read_entry(client, table, index)
            self._changed()
            if after:
                raise failure("entry_unchanged", device=self._device.name, index=index)

        await self._device.commands.run(work)

    async def _edit(
        self,
        table: Table,
        index: int,
        choose: Callable[[Sequence[int] | None], Sequence[int]],
    ) -> None:
        """Read an entry, write the fields chosen in view of it, and read them back."""
        code, decode = self._security_code(), ENTRY_TYPES[table].decode

        async def work(client: Client) -> None:
            async with self._window:
                fields = choose(await self._read_entry(client, table, index))
                words = [index, *fields]
                await self._change(client, table, _Operation.WRITE, words, code)
                after = await self._read_entry(client, table, index)
            self._changed()
            if not after or decode(after) != decode(fields):
                raise failure("entry_unchanged", device=self._device.name, index=index)

        await self._device.commands.run(work)

    def _security_code(self) -> int:
        if (code := self._device.config.get(CONF_SECURITY_CODE)) is None:
            raise invalid("security_code_missing", device=self._device.name)
        return int(code)

    def _finish(self, table: Table) -> None:
        if not self.is_known(table):
            self._complete.append(table.value)
        self._changed()

    def _changed(self) -> None:
        self._device.memory.save_soon()
        self._on_change()

    async def _copy(self, table: Table, index: int) -> None:
        async with self._window:
            await self._read_entry(background_client(self._device), table, index)

    async def _read_entry(
        self, client: Client, table: Table, index: int
    ) -> list[int] | None:
        """Read an entry into the copy. Assumed: an empty one has no channel."""
        span = _index_and_fields(table)
        await client.send(write_register(span.start, index), ATTEMPTS)
        try:
            await client.send(write_register(span.start - 1, _Operation.READ), ATTEMPTS)
        except RefusedError as err:
            if err.code != IMPOSSIBLE:
                raise
        else:
            shown_index, *fields = await client.read(span)
            if shown_index != index:
                raise NoReplyError("the table's window shows another entry")
            if fields[1] in CHANNELS:
                self._words[table][str(index)] = fields
                return fields
        self._words[table].pop(str(index), None)
        return None

    async def _change(
        self,
        client: Client,
        table: Table,
        operation: _Operation,
        words: Sequence[int],
        code: int,
    ) -> None:
        first, name = CODE_REGISTERS[table], self._device.name
        span = _index_and_fields(table)._replace(size=len(words))
        await client.send(write_registers(span.start, words), ATTEMPTS)
        # With a stale index in the window, another entry would be lost.
        if await client.read(span) != tuple(words):
            raise failure("entry_unchanged", device=name, index=words[0])
        try:
            await client.send(write_register(first, code, secret=True), ATTEMPTS)
            # Reading the entry back tells whether only the reply was lost.
            with suppress(NoReplyError):
                await client.send(write_register(first + 1, operation))
        except RefusedError as err:
            if err.code != IMPOSSIBLE:
                raise
            raise failure("security_code_wrong", device=name) from err
        finally:
            # Any master could read the code, or use it, if it stayed there.
            with suppress(BusError):
                await client.send(write_register(first, 0, secret=True), ATTEMPTS)

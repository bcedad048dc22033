"""The cursor against the simulator's ring, with every mishap mixed in by a seed."""

from contextlib import suppress
from itertools import count
import json
import random

import pytest

from custom_components.rs485_hub.bus.client import Client
from custom_components.rs485_hub.bus.errors import BusError
from custom_components.rs485_hub.bus.master import Master
from custom_components.rs485_hub.bus.port import Endpoint
from custom_components.rs485_hub.catalog.lumel.pd22 import MODEL
from custom_components.rs485_hub.catalog.lumel.pd22.archive import (
    DATA,
    Bookmark,
    Cursor,
    Window,
)
from custom_components.rs485_hub.models import floats
from simulator import PD22, Fault

CAPACITY = 90
FAULTS = ({"lose_reply": True}, {"lose_request": True}, {"corrupt": True})


async def follow(pd22, client, chance):
    ring, serials, time = pd22.data_archive, count(), 1_700_000_000

    def grow(records):
        nonlocal time
        for _ in range(records):
            time += chance.choices((0, 1, 60, -3600), (60, 10, 10, 1))[0]
            ring.append(1, time, next(serials))

    def new_window():
        return Window(DATA, lambda: client)

    grow(chance.randrange(150))
    cursor = await Cursor.at_end(new_window())
    expected = ring.end
    pd22.faults += [
        Fault(when=lambda _: chance.random() < 0.01, **chance.choice(FAULTS))
        for _ in range(20)
    ]
    for step in count():
        match chance.randrange(10) if step < 80 else None:
            case 0 | 1 | 2:
                grow(chance.choice((1, 5, 30, 70, 100)))
            case 3:
                stored = json.loads(json.dumps(cursor.bookmark.dump()))
                cursor = Cursor(new_window(), Bookmark.load(stored))
            case 4:
                pd22.power_off()
                pd22.power_on()
        # Only what the ring has overwritten may be missed.
        expected = max(expected, ring.start)
        with suppress(BusError):
            records = await cursor.read()
            stop = min(expected + max(len(records), 1), ring.end)
            assert [floats.exact(r.words) for r in records] == [*range(expected, stop)]
            expected = stop
            if step >= 80 and not records:
                return


@pytest.mark.parametrize("seed", range(12))
async def test_no_record_is_skipped_or_repeated(rig, seed):
    pd22 = PD22(data_capacity=CAPACITY)
    async with Master(Endpoint(await rig.wire(pd22), False)) as master:
        client = Client(master, MODEL.factory, MODEL.timeout)
        await follow(pd22, client, random.Random(seed))

"""What the devices refuse, and what counts as a violation."""

from contextlib import suppress

import pytest

from simulator import OM121, PD22, TR100M, VRCR2, TRS04a

from .bench import Master, Refused, virtual_time


@pytest.mark.parametrize(
    ("model", "start", "count", "code"),
    [
        (OM121, 100, 26, "03"),
        (OM121, 0, 3, "02"),
        (TR100M, 0, 51, "03"),
        (TR100M, 15, 2, "02"),
        (VRCR2, 0, 7, "03"),
        (VRCR2, 5, 2, "02"),
        (TRS04a, 1, 6, "03"),
        (TRS04a, 0, 1, "02"),
        (PD22, 1000, 126, "03"),
        (PD22, 0, 1, "02"),
        (PD22, 4250, 7, "02"),
    ],
)
@virtual_time
async def test_refused_read(model, start, count, code):
    master = Master(model())
    with pytest.raises(Refused, match=code):
        await master.read(start, count)
    assert not master.line.violations


@pytest.mark.parametrize(
    ("model", "register", "value", "code"),
    [
        (OM121, 17, 1, "02"),
        (OM121, 101, 2801, "03"),
        (OM121, 50, 0x37B7, "03"),
        (TR100M, 130, 3, "03"),
        (TR100M, 12, 1, "02"),
        (VRCR2, 2, 0, "02"),
        (TRS04a, 7, 6, "03"),
        (PD22, 4203, 7, "03"),
        (PD22, 4510, 13, "03"),
    ],
)
@virtual_time
async def test_refused_write(model, register, value, code):
    device = model()
    with pytest.raises(Refused, match=code):
        await Master(device).write(register, value)
    assert not device.writes


@pytest.mark.parametrize(
    ("model", "pdu"),
    [
        (OM121, "03 007E 0002"),
        (TR100M, "03 0064 0014"),
        (TR100M, "06 006D 0000"),
        (TR100M, "06 0074 0001"),
        (TR100M, "06 0076 0001"),
        (TRS04a, "06 0009 0001"),
        (PD22, "03 0021 0001"),
        (PD22, "03 1F40 0001"),
        (PD22, "03 1199 0001"),
        (PD22, "06 1194 0001"),
        (PD22, "06 0FA1 0003"),
        (PD22, "10 0FA1 0002 04 0000 0005"),
    ],
)
@virtual_time
async def test_violation(model, pdu):
    master = Master(model())
    with suppress(Refused):
        await master.ask(bytes.fromhex(pdu))
    assert len(master.line.violations) == 1


@virtual_time
async def test_broadcast_moves_every_trs04a():
    modules = [TRS04a(address=1), TRS04a(address=2)]
    master = Master(*modules)
    master.address = 0
    with pytest.raises(TimeoutError):
        await master.write(0x20, 9)
    assert [module.address for module in modules] == [9, 9]
    assert len(master.line.violations) == 1

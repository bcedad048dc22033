"""The example frames in the manuals."""

import pytest

from simulator import PD22, TR100M, VRCR2, GenericDevice, Settings, TRS04a

from .bench import Master, virtual_time

ASCII = Settings(9600, ascii=True)


@pytest.mark.parametrize(
    ("state", "sent", "expected"),
    [
        ({"temperature": 25.5}, "010300010001D5CA", "01030200FFF804"),
        ({"temperature_status": 0x40}, "010300010001D5CA", "01834040C0"),
        ({}, "010300210001D400", "010302008FF9E0"),
        ({}, "01060020000209C1", "01060020000209C1"),
        ({"temperature": 19.3}, "01030001000295CB", "01030400C10000ABCF"),
        (
            {"temperature": 19.7, "temperature_status": 0x20},
            "01030001000295CB",
            "01030400C50020EBD6",
        ),
        ({"address": 255}, "FF06002000015C1E", "FF06002000015C1E"),
    ],
)
@virtual_time
async def test_trs04a(state, sent, expected):
    device = TRS04a(address=1)
    for name, value in state.items():
        setattr(device, name, value)
    assert await Master(device).exchange(bytes.fromhex(sent)) == bytes.fromhex(expected)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("0100000002", "010102"),
        ("0300020002", "03040001A752"),
        ("0400000002", "04040000FFFF"),
        ("050001FF00", "050001FF00"),
        ("0600000012", "0600000012"),
    ],
)
@virtual_time
async def test_vrcr2(sent, expected):
    device = VRCR2()
    device.relays[1] = device.inputs[1] = True
    device.counters[0] = 108_370
    assert await Master(device).ask(bytes.fromhex(sent)) == bytes.fromhex(expected)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("010300A00002C429", "010304447A0000CF1A"),
        ("010600A003E88956", "010600A003E88956"),
    ],
)
@virtual_time
async def test_novatek_examples_outside_both_maps(sent, expected):
    master = Master(GenericDevice(holding={0xA0: 0x447A, 0xA1: 0}))
    assert await master.exchange(bytes.fromhex(sent)) == bytes.fromhex(expected)


@virtual_time
async def test_tr100m_diagnostics():
    master = Master(TR100M())
    echo = bytes.fromhex("01080000A03C981A")
    assert await master.exchange(echo) == echo
    assert await master.exchange(bytes.fromhex("010800040000A1CA")) == b""
    assert await master.exchange(echo) == b""
    assert await master.exchange(bytes.fromhex("010800010000B1CB")) == b""
    assert await master.exchange(echo) == echo
    assert master.line.violations == ["TR100M at 1: switch to listen-only mode"]


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (b":1103006B00037E\r\n", b":110306022B0000006455\r\n"),
        (b":11060087039EC1\r\n", b":11060087039EC1\r\n"),
        (b":11100087000204000A010245\r\n", b":11100087000256\r\n"),
    ],
)
@virtual_time
async def test_lumel_examples_outside_the_16_bit_map(sent, expected):
    holding = {0x6B: 0x22B, 0x6C: 0, 0x6D: 0x64, 0x87: 0, 0x88: 0}
    device = GenericDevice(address=0x11, settings=ASCII, holding=holding)
    assert await Master(device).exchange(sent) == expected


@pytest.mark.parametrize(
    ("address", "sent", "expected"),
    [
        # The manual misprints the checksums of both replies.
        (0x11, b":1111DE\r\n", b":111102ABFF32\r\n"),
        (0x0A, b":0A0104A100014F\r\n", b":0A810174\r\n"),
    ],
)
@virtual_time
async def test_pd22(address, sent, expected):
    master = Master(PD22(address=address, settings=ASCII))
    assert await master.exchange(sent) == expected

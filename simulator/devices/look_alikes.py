"""Devices that resemble a known model, and must not be taken for it."""

from .base import Device
from .carlo_gavazzi import EM100, EM300
from .generic import GenericDevice
from .hiking import DDS238
from .mapped import MappedDevice
from .words import U16, U32, floats, lay_out, zeros


class _HoldingMD02(MappedDevice):
    """Has humidity and temperature as holding registers, and only function 3."""

    _factory_registers = lay_out({0: U16(0.1, 48.7, 23.4)})


class _EarlyDDS238(DDS238):
    _energies_register = 0x04


def look_alikes() -> dict[str, Device]:
    """Return a new one of each by name, all at address 1 and 9600 8N1."""
    shifted_abb = {
        0x5B00: U32(0.1, None, 225.2, 226.8, 224.1),
        0x5B32: U16(0.01, 49.95),
    }
    huawei = {
        2102: floats(5.12, 7.34, 3.56, 230.1, 231.4, 228.7),
        # Nonsense, where the oldest DTSU666 has its energies.
        0x401E: floats(*[-2.7e23] * 6),
    }
    return {
        "md02_in_hundredths": GenericDevice(
            holding={0x100: 1, 0x101: 9600}, input=lay_out({1: U16(0.01, 23.4, 48.7)})
        ),
        "md02_in_holding": _HoldingMD02(),
        "early_dds238": _EarlyDDS238(),
        "shifted_abb": GenericDevice(holding=zeros(0x5B00, 51) | lay_out(shifted_abb)),
        "waveshare_analogue": GenericDevice(
            holding={0x2000: 1, 0x4000: 1, 0x8000: 100}, input=zeros(0, 8)
        ),
        "nameless_relay": GenericDevice(
            holding={0x4000: 1}, coils=dict.fromkeys(range(8), False)
        ),
        "em111_sample": EM100(code=111),
        "em112_sample": EM100(code=112),
        "em330_sample": EM300(code=330),
        "em340_sample": EM300(code=340),
        "huawei_dtsu666h": GenericDevice(holding=lay_out(huawei)),
    }

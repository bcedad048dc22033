"""Frames that real devices sent, as their owners published them."""

from typing import NamedTuple


class Capture(NamedTuple):
    """Whole RTU frames. The request is None if the owner did not publish it."""

    request: bytes | None
    reply: bytes
    source: str


def _capture(request: str | None, reply: str, source: str) -> Capture:
    sent = None if request is None else bytes.fromhex(request)
    return Capture(sent, bytes.fromhex(reply), source)


_REBUILT = "rebuilt from the registers, with address 1 and computed checksums"
_SDM230 = "syssi/esphome-solax-x1-mini, report 20"
_SDM630 = f"volkszaehler/mbmd, report 63; {_REBUILT}"
_PZEM = "esphome/esphome, comments that cite esphome/feature-requests, report 49"
_PZEM017 = "ptvoinfo/zigbee-configurable-firmware, report 78"
_WE514 = "volkszaehler/mbmd, report 155"
_WE516 = "volkszaehler/mbmd, pull request 129"
_TRACER_LOG = "kasbert/epsolar-tracer, archive/epsolar.txt"
_TRACER_TESTS = "kasbert/epsolar-tracer, test/testdata.py"

CAPTURES: dict[str, Capture] = {
    "sdm230_imported": _capture(
        "01 04 00 48 00 02 F1 DD", "01 04 04 46 2A 75 21 29 8C", _SDM230
    ),
    "sdm230_power": _capture(
        "01 04 00 0C 00 02 B1 C8", "01 04 04 45 8E 3C 35 5F B4", _SDM230
    ),
    "sdm230_one_register": _capture(
        "01 03 00 0B 00 01 F5 C8", "01 03 02 00 A8 B9 FA", _SDM230
    ),
    "sdm630_holding_0": _capture(
        "01 03 00 00 00 02 C4 0B", "01 03 04 42 70 00 00 EF 90", _SDM630
    ),
    "sdm630_holding_40000": _capture(
        "01 03 9C 40 00 02 EB 8F", "01 03 04 00 00 00 00 FA 33", _SDM630
    ),
    "sdm630_holding_50000": _capture(
        "01 03 C3 50 00 02 F8 5E", "01 03 04 00 00 00 00 FA 33", _SDM630
    ),
    "sdm630_v1_holding_0": _capture(
        "01 03 00 00 00 02 C4 0B",
        "01 03 04 00 00 00 00 FA 33",
        f"volkszaehler/mbmd, report 226; {_REBUILT}",
    ),
    "pzem_ac": _capture(
        None,
        "01 04 14 08 D1 00 6C 00 00 00 F4 00 00 00 26 00 00 01 F4 00 64 00 00 51 34",
        _PZEM,
    ),
    "pzem_dc": _capture(
        None, "01 04 10 05 40 00 0A 00 0D 00 00 00 02 00 00 00 00 00 00 D6 29", _PZEM
    ),
    "pzem017_idle": _capture(
        "01 04 00 00 00 08 F1 CC",
        "01 04 10 04 95 00 00 00 00 00 00 00 02 00 00 00 00 00 00 21 40",
        _PZEM017,
    ),
    "pzem017_refuses_9": _capture(
        "01 04 00 00 00 09 30 0C", "01 84 02 C2 C1", _PZEM017
    ),
    "pzem017_refuses_10": _capture(
        "01 04 00 00 00 0A 70 0D", "01 84 02 C2 C1", _PZEM017
    ),
    "et112_voltage": _capture(
        "01 03 00 00 00 02 C4 0B",
        "01 03 04 09 1B 00 00 89 A8",
        "ioBroker/ioBroker.modbus, report 286",
    ),
    "we514_voltage": _capture(
        "01 03 01 31 00 01 D4 39", "01 03 02 5A 66 02 CE", _WE514
    ),
    "we514_frequency": _capture(
        "01 03 01 30 00 01 85 F9", "01 03 02 13 89 74 D2", _WE514
    ),
    "we514_current": _capture(
        "01 03 01 39 00 02 15 FA", "01 03 04 00 00 05 C1 38 F3", _WE514
    ),
    "we514_power": _capture(
        "01 03 01 40 00 02 C4 23", "01 03 04 00 00 01 47 BB 91", _WE514
    ),
    "we514_reactive_power": _capture(
        "01 03 01 48 00 02 45 E1", "01 03 04 00 00 00 62 7B DA", _WE514
    ),
    "we514_apparent_power": _capture(
        "01 03 01 50 00 02 C5 E6", "01 03 04 00 00 01 55 3B 9C", _WE514
    ),
    "we514_power_factor": _capture(
        "01 03 01 58 00 01 04 25", "01 03 02 03 BF F9 04", _WE514
    ),
    "we514_energy": _capture(
        "01 03 A0 00 00 02 E6 0B", "01 03 04 00 03 05 30 09 77", _WE514
    ),
    "we514_reactive_energy": _capture(
        "01 03 A0 1E 00 02 86 0D", "01 03 04 00 01 8F CC CF 96", _WE514
    ),
    "we516_voltage_1": _capture(
        "01 03 00 0E 00 02 A5 C8", "01 03 04 00 00 00 00 FA 33", _WE516
    ),
    "we516_voltage_3": _capture(
        "01 03 00 12 00 02 64 0E", "01 03 04 43 71 00 00 BF AC", _WE516
    ),
    "we516_frequency": _capture(
        "01 03 00 14 00 02 84 0F", "01 03 04 42 48 00 00 6E 5D", _WE516
    ),
    "we517_current": _capture(
        None, "01 03 04 3F D5 C2 8F F7 1B", "arendst/Tasmota, report 19616"
    ),
    "ddsu666_voltage": _capture(
        "01 04 20 00 00 02 7A 0B",
        "01 04 04 43 65 E6 66 34 55",
        "a public log that does not name the model",
    ),
    "dds238_block": _capture(
        None,
        "01 03 24 00 00 1C AE 00 00 00 00 00 00 00 00 00 00 00 00 00 00 04 F3 00 "
        "00 17 BB 09 78 01 ED 04 A8 00 6E 03 E3 13 88 D1 33",
        "arendst/Tasmota, report 7457",
    ),
    "xymd02_temperature": _capture(
        "01 04 00 01 00 01 60 0A",
        "01 04 02 01 07 F9 62",
        "Nordmanngrowtechnology/Modbus-RTU_SHT-20-MD02-Test, an earlier README",
    ),
    "waveshare_32_off": _capture(
        "01 01 00 00 00 20 3D D2",
        "01 01 04 00 00 00 00 FB D1",
        "a public log; the last byte of the reply's checksum is computed",
    ),
    "tracer_device_id": _capture(
        "01 2B 0E 01 00 70 77",
        "01 2B 0E 01 01 00 00 03 00 15 45 50 73 6F 6C 61 72 20 54 65 63 68 20 63 "
        "6F 2E 2C 20 4C 74 64 01 0C 54 72 61 63 65 72 32 32 31 35 42 4E 02 0D 56 "
        "30 32 2E 30 35 2B 56 30 37 2E 31 32 D7 D8",
        _TRACER_LOG,
    ),
    "tracer_clock": _capture(
        "01 03 90 13 00 03 D9 0E", "01 03 06 06 33 13 01 0F 06 F5 A1", _TRACER_LOG
    ),
    "tracer_set_clock": _capture(
        "01 10 90 13 00 03 06 30 35 13 00 0F 06 E2 9A",
        "01 10 90 13 00 03 5C CD",
        _TRACER_LOG,
    ),
    "tracer_battery": _capture(
        "01 04 33 1A 00 03 9E 88", "01 04 06 04 FC FF FD FF FF 91 57", _TRACER_LOG
    ),
    "tracer_status": _capture(
        "01 04 32 00 00 03 BE B3", "01 04 06 00 00 00 01 00 01 F0 93", _TRACER_LOG
    ),
    "tracer_system_voltage": _capture(
        "01 04 31 1D 00 01 AF 30", "01 04 02 04 B0 BA 44", _TRACER_LOG
    ),
    "tracer_charge": _capture(
        "01 04 31 1A 00 01 1E F1", "01 04 02 00 46 38 C2", _TRACER_TESTS
    ),
    "tracer_wrong_space": _capture(
        "01 03 31 00 00 01 8A F6", "01 83 02 C0 F1", _TRACER_TESTS
    ),
    "tracer_limits": _capture(
        "01 03 90 03 00 0C 98 CF",
        "01 03 18 06 40 05 DC 05 DC 05 B4 05 A0 05 64 05 28 04 EC 04 C4 04 B0 04 "
        "56 04 24 97 06",
        "fatyogi/epever-upower-tracer, report 3",
    ),
    "b23_second_map": _capture(
        "01 03 10 2E 00 08 20 C5",
        "01 03 10 FF FF FC A1 FF FF FE E2 FF FF FE B9 FF FF FF 07 3C FD",
        f"evcc-io/evcc, report 15034; {_REBUILT}",
    ),
}

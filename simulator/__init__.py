"""An RS-485 line and its Modbus devices, written from the makers' manuals."""

from .devices.abb import B21, B23, B24
from .devices.base import Device
from .devices.carlo_gavazzi import EM24, EM100, EM300, EM500
from .devices.chint import DDSU666, DTSU666
from .devices.eastron import SDM72V1, SDM72V2, SDM120, SDM220, SDM230, SDM630
from .devices.epever import Tracer
from .devices.generic import GenericDevice
from .devices.hiking import DDS238
from .devices.look_alikes import look_alikes
from .devices.om121 import OM121
from .devices.orno import WE514, WE516
from .devices.pd22.device import PD22
from .devices.pd22.tables import ArchiveEntry, Condition, EventEntry, ScanEntry
from .devices.peacefair import PZEMAC, PZEMDC
from .devices.tr100m import TR100M
from .devices.trs04a import TRS04a
from .devices.vrcr2 import VRCR2
from .devices.waveshare import WaveshareRelay
from .devices.xy import XYMD02
from .faults import Fault
from .interference import Noise, OtherMaster
from .line import Exchange, Line
from .ports.gateway import TcpGateway
from .ports.pty_port import PtyPort
from .ports.rfc2217 import Rfc2217Port
from .settings import Settings

__all__ = [
    "B21",
    "B23",
    "B24",
    "DDS238",
    "DDSU666",
    "DTSU666",
    "EM24",
    "EM100",
    "EM300",
    "EM500",
    "OM121",
    "PD22",
    "PZEMAC",
    "PZEMDC",
    "SDM72V1",
    "SDM72V2",
    "SDM120",
    "SDM220",
    "SDM230",
    "SDM630",
    "TR100M",
    "VRCR2",
    "WE514",
    "WE516",
    "XYMD02",
    "ArchiveEntry",
    "Condition",
    "Device",
    "EventEntry",
    "Exchange",
    "Fault",
    "GenericDevice",
    "Line",
    "Noise",
    "OtherMaster",
    "PtyPort",
    "Rfc2217Port",
    "ScanEntry",
    "Settings",
    "TRS04a",
    "TcpGateway",
    "Tracer",
    "WaveshareRelay",
    "look_alikes",
]

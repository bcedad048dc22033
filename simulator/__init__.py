"""An RS-485 line and its Modbus devices, written from the makers' manuals."""

from .devices.base import Device
from .devices.generic import GenericDevice
from .devices.om121 import OM121
from .devices.pd22.device import PD22
from .devices.pd22.tables import ArchiveEntry, Condition, EventEntry, ScanEntry
from .devices.tr100m import TR100M
from .devices.trs04a import TRS04a
from .devices.vrcr2 import VRCR2
from .faults import Fault
from .interference import Noise, OtherMaster
from .line import Exchange, Line
from .ports.gateway import TcpGateway
from .ports.pty_port import PtyPort
from .ports.rfc2217 import Rfc2217Port
from .settings import Settings

__all__ = [
    "OM121",
    "PD22",
    "TR100M",
    "VRCR2",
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
]

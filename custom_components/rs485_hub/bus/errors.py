"""What can go wrong on a line."""

from enum import IntEnum, StrEnum


class ExceptionCode(IntEnum):
    """The standard Modbus exception codes that we act on."""

    ILLEGAL_FUNCTION = 0x01
    ILLEGAL_ADDRESS = 0x02
    ILLEGAL_VALUE = 0x03
    ACKNOWLEDGE = 0x05
    BUSY = 0x06
    GATEWAY_NO_PATH = 0x0A
    GATEWAY_NO_ANSWER = 0x0B


class PortProblem(StrEnum):
    """Why a port does not open."""

    MISSING = "port_missing"
    FORBIDDEN = "port_forbidden"
    IN_USE = "port_in_use"
    UNREACHABLE = "port_unreachable"
    UNUSABLE = "port_unusable"
    PROXY_BUSY = "port_proxy_busy"
    PROXY_KEY = "port_proxy_key"
    PROXY_NAME = "port_proxy_name"


class Fault(StrEnum):
    """What went wrong with one request."""

    SILENCE = "silence"
    CHECKSUM = "checksum"
    LENGTH = "length"
    ADDRESS = "address"
    # Two replies to one request, on top of each other or in turn.
    CLASH = "clash"
    NOISE = "noise"
    REFUSAL = "refusal"


class BusError(Exception):
    """An exchange failed."""


class LinkDownError(BusError):
    """The port, gateway or concentrator is down; the device may be fine."""


class PortError(LinkDownError):
    """The port could not be opened."""

    def __init__(self, problem: PortProblem) -> None:
        """Keep the cause."""
        super().__init__(problem.replace("_", " "))
        self.problem = problem


class SettingsRejectedError(BusError):
    """The adapter cannot use these line settings."""


class WithdrawnError(BusError):
    """The request was not sent, as it was no longer wanted when its turn came."""


class DeviceGoneError(BusError):
    """A device has stopped answering while it was being identified."""


class NoReplyError(BusError):
    """No usable reply came in time."""

    fault = Fault.SILENCE


class GarbledReplyError(NoReplyError):
    """Bytes came, but not the reply."""

    def __init__(self, fault: Fault) -> None:
        """Keep what was wrong with them."""
        super().__init__(f"bad reply ({fault})")
        self.fault = fault


class AlteredWriteError(NoReplyError):
    """The device has acknowledged another value than the one that was written."""

    def __init__(self, value: int) -> None:
        """Keep the value that it took."""
        super().__init__("another value was acknowledged")
        self.value = value


class AmbiguousReplyError(NoReplyError):
    """A reply came, but it may belong to an earlier request."""


class GatewayNoReplyError(NoReplyError):
    """A gateway reports that the device behind it is absent."""


class RefusedError(BusError):
    """The device answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        """Keep the exception code."""
        super().__init__(f"exception {code:#04x}")
        self.code = code


class BusyError(RefusedError):
    """The device kept answering that it is busy."""

"""A serial server whose client chooses the settings (RFC 2217)."""

from dataclasses import replace
import re

from ..line import Line
from ..settings import DEFAULT_SETTINGS
from .server import HOST, Client, NetworkPort

_IAC, _SB, _SE = b"\xff", b"\xfa", b"\xf0"
_WILL, _WONT, _DO, _DONT = b"\xfb", b"\xfc", b"\xfd", b"\xfe"
_BINARY, _SUPPRESS_GO_AHEAD, _COM_PORT = b"\x00", b"\x03", b"\x2c"
_AGREE = {_WILL: _DO, _DO: _WILL}
_DECLINE = {_WILL: _DONT, _DO: _WONT}

_SET_BAUD, _SET_BITS, _SET_PARITY, _SET_STOP = 1, 2, 3, 4
_SERVER_OFFSET = 100
_PARITIES = {1: "N", 2: "O", 3: "E", 4: "M", 5: "S"}

_TELNET_TOKEN = re.compile(
    rb"(?P<data>(?:[^\xff]|\xff\xff)+)"
    rb"|\xff(?P<verb>[\xfb-\xfe])(?P<option>.)"
    rb"|\xff\xfa(?P<command>(?:[^\xff]|\xff\xff)*)\xff\xf0"
    rb"|\xff[^\xfa-\xff]",
    re.DOTALL,
)


def _escape(data: bytes) -> bytes:
    return data.replace(_IAC, _IAC * 2)


def _unescape(data: bytes) -> bytes:
    return data.replace(_IAC * 2, _IAC)


class Rfc2217Port(NetworkPort):
    """Serves a line at any speed, parity and number of data bits."""

    def __init__(self, line: Line) -> None:
        """Start at 9600 8N1."""
        super().__init__(line, DEFAULT_SETTINGS)
        self.ignores_settings = False

    @property
    def url(self) -> str:
        """Return what a client opens."""
        return f"rfc2217://{HOST}:{self.port}"

    def receive(self, data: bytes) -> None:
        """Forward bytes from the line."""
        for client in self.clients:
            client.send(_escape(data))

    def handle(self, client: Client, data: bytes) -> None:
        """Separate serial data from Telnet commands."""
        client.unparsed += data
        while token := _TELNET_TOKEN.match(bytes(client.unparsed)):
            del client.unparsed[: token.end()]
            if token["data"]:
                self._line.send(self, _unescape(token["data"]))
            # Answering the same offer twice would start an endless exchange (RFC 854).
            elif token["verb"] in _AGREE and token[0] not in client.negotiated:
                client.negotiated.add(token[0])
                known = token["option"] in (_BINARY, _SUPPRESS_GO_AHEAD, _COM_PORT)
                verb = (_AGREE if known else _DECLINE)[token["verb"]]
                client.send(_IAC + verb + token["option"])
            elif token["command"]:
                self._configure(client, _unescape(token["command"]))

    def _configure(self, client: Client, command: bytes) -> None:
        option, code, argument = command[:1], int.from_bytes(command[1:2]), command[2:]
        if option != _COM_PORT or code >= _SERVER_OFFSET:
            return
        # Zero only asks for the present value.
        value = 0 if self.ignores_settings else int.from_bytes(argument)
        if code == _SET_BAUD and value:
            self.settings = replace(self.settings, baud=value)
        elif code == _SET_BITS and value:
            self.settings = replace(self.settings, bits=value)
        elif code == _SET_PARITY and value in _PARITIES:
            self.settings = replace(self.settings, parity=_PARITIES[value])
        elif code == _SET_STOP and value:
            self.settings = replace(self.settings, stop=min(value, 2))
        confirmation = _COM_PORT + bytes([code + _SERVER_OFFSET]) + argument
        client.send(_IAC + _SB + _escape(confirmation) + _IAC + _SE)

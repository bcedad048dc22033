"""A stand-in for an ESPHome node with one serial proxy, on loopback."""

import ctypes
import socket
import struct

from aioesphomeapi import api_pb2 as api
from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO

from simulator import Settings
from simulator.ports.server import HOST, NetworkPort

PORT_NAME = "RS485"

_TYPES = {message: number for number, message in MESSAGE_TYPE_TO_PROTO.items()}
_WRONG_KEY = b"\x01Handshake MAC failure"
_SO_ATTACH_FILTER, _SO_DETACH_FILTER = 26, 27
# One BPF instruction, "return 0".
_DROP_ALL = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))


def _varint(number):
    low, high = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + _varint(high) if high else bytes([low])


def _take_varint(data):
    low = data.pop(0)
    return low & 0x7F | _take_varint(data) << 7 if low & 0x80 else low


def _send(client, message):
    body = message.SerializeToString()
    client.send(b"\0" + _varint(len(body)) + _varint(_TYPES[type(message)]) + body)


def _send_noise(client, frame):
    client.send(struct.pack(">BH", 1, len(frame)) + frame)


class EsphomeProxy(NetworkPort):
    """Speaks the plain API. With `encrypted`, it has a key that no client knows."""

    def __init__(self, line, *, busy=False, encrypted=False):
        super().__init__(line, Settings(9600))
        self.busy = busy
        self._encrypted = encrypted
        self._subscriber = None
        self._cut_off = []

    def url(self, query=f"port_name={PORT_NAME}"):
        return f"esphome://{HOST}:{self.port}/?{query}"

    def lose_packets(self):
        """Have the kernel drop what the present clients send, so that TCP retries."""
        program = struct.pack("HP", 1, ctypes.addressof(_DROP_ALL))
        for client in self.clients:
            connection = client._transport.get_extra_info("socket")  # noqa: SLF001
            connection.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, program)
            self._cut_off.append(connection)

    def pass_packets(self):
        while self._cut_off:
            self._cut_off.pop().setsockopt(socket.SOL_SOCKET, _SO_DETACH_FILTER, 0)

    def receive(self, data):
        if self._subscriber:
            _send(self._subscriber, api.SerialProxyDataReceived(data=data))

    def handle(self, client, data):
        if self._encrypted:
            _send_noise(client, b"\x01node\0")
            _send_noise(client, _WRONG_KEY)
        elif data[0]:
            # A client with a key learns from the first byte that there is none.
            _send(client, api.DisconnectRequest())
        else:
            # Loopback does not split messages as short as these.
            rest = bytearray(data)
            while rest:
                _, size, kind = (_take_varint(rest) for _ in range(3))
                message = MESSAGE_TYPE_TO_PROTO[kind].FromString(bytes(rest[:size]))
                del rest[:size]
                if (reply := self._obey(client, message)) is not None:
                    _send(client, reply)

    def _obey(self, client, message):
        match message:
            case api.HelloRequest():
                return api.HelloResponse(api_version_major=1, api_version_minor=16)
            case api.DeviceInfoRequest():
                return api.DeviceInfoResponse(serial_proxies=[{"name": PORT_NAME}])
            case api.PingRequest():
                return api.PingResponse()
            case api.DisconnectRequest():
                return api.DisconnectResponse()
            case api.SerialProxyRequest(type=api.SERIAL_PROXY_REQUEST_TYPE_SUBSCRIBE):
                reply = api.SerialProxyRequestResponse(type=message.type)
                if self.busy:
                    reply.status = api.SERIAL_PROXY_STATUS_PORT_IN_USE
                else:
                    self._subscriber = client
                return reply
            case api.SerialProxyConfigureRequest():
                self.settings = Settings(message.baudrate, stop=message.stop_bits)
                return api.SerialProxyRequestResponse(
                    type=api.SERIAL_PROXY_REQUEST_TYPE_CONFIGURE
                )
            case api.SerialProxyWriteRequest():
                self._line.send(self, message.data)
        return None

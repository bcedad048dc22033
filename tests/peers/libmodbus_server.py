"""A libmodbus server on its defaults: libmodbus_server.py TABLES ADDRESS [DEVICE].

With a device it serves RTU at 9600 8N1, otherwise TCP on loopback. Once it is ready it
prints a line, which for TCP is the port. Its tables lie in a file that the test maps.
"""

import ctypes
from ctypes import POINTER, c_int, c_uint8, c_uint16, c_void_p
from ctypes.util import find_library
import mmap
from pathlib import Path
import socket
import sys

SIZE = 16


class Tables(ctypes.Structure):
    _fields_ = (("registers", c_uint16 * SIZE), ("coils", c_uint8 * SIZE))

    @classmethod
    def in_file(cls, path):
        with Path(path).open("a+b") as file:
            file.truncate(ctypes.sizeof(cls))
            return cls.from_buffer(mmap.mmap(file.fileno(), 0))


class Mapping(ctypes.Structure):
    """modbus_mapping_t."""

    _fields_ = (
        ("counts_and_starts", c_int * 8),
        ("coils", POINTER(c_uint8)),
        ("discrete_inputs", c_void_p),
        ("input_registers", c_void_p),
        ("registers", POINTER(c_uint16)),
    )


def main(path, address, device=None):
    lib = ctypes.CDLL(find_library("modbus"))
    lib.modbus_new_rtu.restype = lib.modbus_new_tcp.restype = c_void_p
    tables = Tables.in_file(path)
    mapping = Mapping(
        (SIZE, 0, 0, 0, 0, 0, SIZE, 0), tables.coils, None, None, tables.registers
    )
    request = ctypes.create_string_buffer(260)

    def serve_until_error(context):
        while (size := lib.modbus_receive(context, request)) >= 0:
            if size:
                lib.modbus_reply(context, request, size, ctypes.byref(mapping))

    if device:
        context = c_void_p(lib.modbus_new_rtu(device.encode(), 9600, ord("N"), 8, 1))
        assert lib.modbus_set_slave(context, int(address)) == 0
        assert lib.modbus_connect(context) == 0
        print(flush=True)  # noqa: T201
        while Path(device).exists():
            serve_until_error(context)
        return

    context = c_void_p(lib.modbus_new_tcp(b"127.0.0.1", 0))
    listener = socket.socket(fileno=lib.modbus_tcp_listen(context, 1))
    print(listener.getsockname()[1], flush=True)  # noqa: T201
    while lib.modbus_tcp_accept(context, ctypes.byref(c_int(listener.fileno()))) >= 0:
        serve_until_error(context)
        lib.modbus_close(context)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""pymodbus's server as the device, over RTU."""

from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.peers.listed import ADDRESS, REGISTERS, TARGET, add_server, command
from tests.peers.programs import Cable


async def test_over_rtu_it_is_read_and_written(rig, tmp_path):
    def bits():
        return [SimData(0, values=[False] * 16, datatype=DataType.BITS)]

    def registers():
        return [SimData(0, values=list(REGISTERS), datatype=DataType.REGISTERS)]

    ours, theirs = await Cable().ends(rig, tmp_path)
    device = SimDevice(ADDRESS, simdata=(bits(), bits(), registers(), registers()))
    server = ModbusSerialServer(device, port=theirs, baudrate=9600)
    await server.serve_forever(background=True)
    try:
        await rig.start(hub={"device": ours}, settle=0)
        await add_server(rig)
        await command(rig)
        assert await server.async_getValues(ADDRESS, 3, TARGET, 1) == [300]
        assert await server.async_getValues(ADDRESS, 1, 0, 1) == [True]
    finally:
        await server.shutdown()

import pytest

from custom_components.rs485_hub.bus.gateway import detect_protocol
from custom_components.rs485_hub.bus.master import LineMemory
from custom_components.rs485_hub.bus.port import Endpoint
from simulator import GenericDevice, Line, TcpGateway


class HangsUp(TcpGateway):
    """A raw gateway that drops a client which speaks Modbus TCP."""

    def handle(self, client, data):
        if len(data) == 12:
            client.drop()
        else:
            super().handle(client, data)


@pytest.mark.parametrize("registers", [{0: 1}, {}])
async def test_hanging_up_is_no_answer(clock, socket_enabled, registers):
    async with HangsUp(Line([GenericDevice(holding=registers)]), "raw") as gateway:
        endpoint = Endpoint.of_gateway("127.0.0.1", gateway.port)
        found = await detect_protocol(endpoint, LineMemory(), [1], lambda _: None)
    assert found.modbus_tcp is False

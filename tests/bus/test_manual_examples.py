"""The manuals' example frames, as we build and take them.

The diagnostic function and the PD22's 32-bit registers are never used, so their
frames are only wrapped and recognised.
"""

import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.framing import AsciiFraming, RtuFraming
from custom_components.rs485_hub.bus.receiver import sort_bytes
from custom_components.rs485_hub.bus.registers import Space, Span, holding

read, write = protocol.read, protocol.write_register


@pytest.mark.parametrize(
    ("request_", "sent", "received"),
    [
        # Novatek
        (read(holding(0xA0, 2)), "01 03 00A0 0002 C429", "01 03 04 447A 0000 CF1A"),
        (write(0xA0, 1000), "01 06 00A0 03E8 8956", "01 06 00A0 03E8 8956"),
        # Simex
        (read(holding(1)), "01 03 0001 0001 D5CA", "01 03 02 00FF F804"),
        (read(holding(1)), "01 03 0001 0001 D5CA", "01 83 40 40C0"),
        (read(holding(0x21)), "01 03 0021 0001 D400", "01 03 02 008F F9E0"),
        (write(0x20, 2), "01 06 0020 0002 09C1", "01 06 0020 0002 09C1"),
        (read(holding(1, 2)), "01 03 0001 0002 95CB", "01 03 04 00C1 0000 ABCF"),
        (read(holding(1, 2)), "01 03 0001 0002 95CB", "01 03 04 00C5 0020 EBD6"),
        (write(0x20, 1), "FF 06 0020 0001 5C1E", "FF 06 0020 0001 5C1E"),
    ],
)
def test_rtu_examples(request_, sent, received):
    sent, received = bytes.fromhex(sent), bytes.fromhex(received)
    question = RtuFraming().ask(sent[0], request_)
    assert question.sent == sent
    assert (
        sort_bytes(received, RtuFraming(), question, echoes=False).reply
        == received[1:-2]
    )


@pytest.mark.parametrize(
    "frame", ["01 08 0000 A03C 981A", "01 08 0001 0000 B1CB", "01 08 0004 0000 A1CA"]
)
def test_diagnostic_examples(frame):
    frame = bytes.fromhex(frame)
    assert protocol.rtu_frame(frame[0], frame[1:-2]) == frame


def ascii_line(text):
    return b":" + text.replace(" ", "").encode() + b"\r\n"


@pytest.mark.parametrize(
    ("request_", "sent", "received"),
    [
        (read(holding(0x6B, 3)), "11 03 006B 0003 7E", "11 03 06 022B 0000 0064 55"),
        (write(0x87, 0x39E), "11 06 0087 039E C1", "11 06 0087 039E C1"),
        (
            protocol.write_registers(0x87, [0x0A, 0x102]),
            "11 10 0087 0002 04 000A 0102 45",
            "11 10 0087 0002 56",
        ),
        # The manual misprints the checksums of these two replies.
        (protocol.report_id(), "11 11 DE", "11 11 02 AB FF 32"),
        (read(Span(Space.COIL, 0x4A1)), "0A 01 04A1 0001 4F", "0A 81 01 74"),
    ],
)
def test_lumel_ascii_examples(request_, sent, received):
    question = AsciiFraming().ask(int(sent[:2], 16), request_)
    assert question.sent == ascii_line(sent)
    heard = sort_bytes(ascii_line(received), AsciiFraming(), question, echoes=False)
    assert heard.reply == bytes.fromhex(received)[1:-1]


def test_the_misprinted_checksum_is_rejected():
    question = AsciiFraming().ask(0x11, protocol.report_id())
    assert (
        sort_bytes(ascii_line("11 11 02 AB FF 56"), AsciiFraming(), question).reply
        is None
    )


@pytest.mark.parametrize(
    ("span", "sent", "received", "values"),
    [
        (Span(Space.COIL, 0, 2), "01 0000 0002", "01 01 02", (0, 1)),
        (holding(2, 2), "03 0002 0002", "03 04 0001 A752", (1, 0xA752)),
        (Span(Space.INPUT, 0, 2), "04 0000 0002", "04 04 0000 FFFF", (0, 0xFFFF)),
    ],
)
def test_vkmodule_read_examples(span, sent, received, values):
    received = bytes.fromhex(received)
    assert read(span).pdu == bytes.fromhex(sent)
    assert read(span).is_answered_by(received)
    assert protocol.read_values(span, received) == values


@pytest.mark.parametrize(
    ("request_", "pdu"),
    [(protocol.write_coil(1, True), "05 0001 FF00"), (write(0, 0x12), "06 0000 0012")],
)
def test_vkmodule_write_examples(request_, pdu):
    assert request_.pdu == bytes.fromhex(pdu)
    assert request_.is_answered_by(request_.pdu)

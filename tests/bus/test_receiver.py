import random

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.framing import AsciiFraming, RtuFraming, TcpFraming
from custom_components.rs485_hub.bus.receiver import sort_bytes
from custom_components.rs485_hub.bus.registers import holding

FRAMINGS = [RtuFraming, AsciiFraming, TcpFraming]
RTU = RtuFraming()


def wrap(framing, question, pdu, address=None):
    address = address or question.address
    if isinstance(framing, TcpFraming):
        return protocol.tcp_frame(address, pdu, question.transaction)
    if isinstance(framing, AsciiFraming):
        return protocol.ascii_frame(address, pdu)
    return protocol.rtu_frame(address, pdu)


def scene(kind, rng):
    framing, count = kind(), rng.randint(1, 12)
    request = protocol.read(holding(rng.randrange(0x500), count))
    question = framing.ask(rng.randint(1, 254), request)
    return framing, question, bytes([3, 2 * count]) + rng.randbytes(2 * count)


def first_reply(stream, framing, question, rng):
    """Feed a stream in random pieces, as a port would."""
    end = 0
    while end < len(stream):
        end += rng.randint(1, 9)
        if reply := sort_bytes(stream[:end], framing, question).reply:
            return reply
    return None


@pytest.mark.parametrize("kind", FRAMINGS)
@settings(max_examples=400)
@given(st.integers(0, 2**32))
def test_damage_gives_the_right_reply_or_none(kind, seed):
    rng = random.Random(seed)
    framing, question, pdu = scene(kind, rng)
    good = wrap(framing, question, pdu)
    flipped = bytearray(good)
    flipped[rng.randrange(len(good))] ^= 1 << rng.randrange(8)
    cut = rng.randrange(1, len(good))
    pieces = [
        good,
        question.sent,
        rng.randbytes(rng.randint(1, 30)),
        wrap(
            framing,
            question,
            pdu[:2] + rng.randbytes(len(pdu) - 2),
            question.address + 1,
        ),
        wrap(framing, question, bytes([3, pdu[1] + 2]) + rng.randbytes(len(pdu))),
        wrap(framing, question, b"\x04" + pdu[1:2] + rng.randbytes(len(pdu) - 2)),
    ]
    # TCP has no checksum of its own: the transport delivers bytes whole or not at all.
    if kind is not TcpFraming:
        pieces += [bytes(flipped), good[:cut], good[cut:], good[:cut] * 2]
    stream = b"".join(rng.choices(pieces, k=rng.randint(1, 5)))

    assert first_reply(stream, framing, question, rng) in (pdu, None)


@pytest.mark.parametrize("kind", FRAMINGS)
@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_an_echo_padding_and_other_frames_do_not_hide_the_reply(kind, seed):
    rng = random.Random(seed)
    framing, question, pdu = scene(kind, rng)
    other = wrap(
        framing, question, b"\x03\x02" + rng.randbytes(2), question.address + 1
    )
    padding = [bytes([byte]) * rng.randint(0, 2) for byte in (0, 0xFF)]
    before = rng.sample([question.sent, other, *padding], k=rng.randint(0, 4))
    stream = b"".join([*before, wrap(framing, question, pdu), *padding])

    assert first_reply(stream, framing, question, rng) == pdu


def test_an_echo_that_begins_like_a_reply_is_not_one():
    # With a zero as its last byte, a frame's first seven bytes have a valid CRC too.
    question = next(
        question
        for register in range(0x200, 0x300)
        for address in range(1, 10)
        if (question := RTU.ask(address, protocol.read(holding(register)))).sent[-1]
        == 0
    )
    for size in (7, 8):
        assert sort_bytes(question.sent[:size], RTU, question).reply is None


@pytest.mark.parametrize(
    ("echoes", "copies", "answered"),
    [(False, 1, True), (True, 1, False), (None, 1, False), (True, 2, True)],
)
def test_a_write_is_answered_only_by_a_copy_that_is_no_echo(echoes, copies, answered):
    question = RTU.ask(1, protocol.write_register(5, 7))
    heard = sort_bytes(question.sent * copies, RTU, question, echoes=echoes)
    assert (heard.reply is not None) is answered


def test_a_reply_after_another_masters_request_to_that_device_is_not_taken():
    question = RTU.ask(1, protocol.read(holding(0)))
    theirs = RTU.ask(1, protocol.read(holding(9))).sent
    heard = sort_bytes(theirs + protocol.rtu_frame(1, b"\x03\x02\0\x07"), RTU, question)
    assert heard.reply is None
    assert [frame.is_request for frame in heard.others] == [True, False]


def test_another_masters_block_write_is_recognised():
    theirs = RTU.ask(9, protocol.write_registers(4, [1, 2, 3])).sent
    (frame,) = sort_bytes(theirs, RTU).others
    assert (frame.address, frame.is_request) == (9, True)

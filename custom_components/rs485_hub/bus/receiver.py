"""Sort received bytes into echo, reply, other frames and noise, and name faults."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .errors import AlteredWriteError, Fault, GarbledReplyError, NoReplyError
from .framing import Frame, Framing, Partial, Question
from .protocol import EXCEPTION_FLAG, MAX_PDU_SIZE, Request

# What a driver puts on the line as it switches on or off.
PADDING = b"\x00\xff"
_SINGLE_WRITES = (5, 6)


@dataclass(slots=True)
class Heard:
    """What a run of bytes holds."""

    reply: bytes | None = None
    echoed: bool = False
    # A frame that may be the reply has begun and not ended.
    unfinished: bool = False
    others: list[Frame] = field(default_factory=list)
    # Bytes that belong to no frame, padding aside.
    noise: int = 0
    # The offset after the last frame.
    used: int = 0


def sort_bytes(
    data: bytes,
    framing: Framing,
    question: Question | None = None,
    *,
    echoes: bool | None = None,
) -> Heard:
    """Look through bytes, up to the reply to a question if there is one.

    `echoes` says whether the adapter hears itself. While that is not known, a copy of
    a write is taken for its echo: a write may then fail, but never falsely succeed.
    """
    heard = Heard()
    contested = False
    position = 0
    while position < len(data):
        if question and not heard.echoed and _echo_possible(question, echoes):
            ahead = data[position : position + len(question.sent)]
            if ahead == question.sent:
                heard.echoed = True
                heard.used = position = position + len(ahead)
                continue
            if echoes is not False and question.sent.startswith(ahead):
                heard.unfinished = True
                break
        frame = framing.frame_at(data, position, question)
        if frame is Partial.FRAME:
            heard.unfinished = True
            break
        if frame is None:
            heard.noise += data[position] not in PADDING
            position += 1
            continue
        heard.used = position = position + frame.size
        if question and not contested and question.is_answered_by(frame):
            heard.reply = frame.pdu
            break
        heard.others.append(frame)
        # Once another master has asked the same device, the next reply may be theirs.
        if question and frame.is_request and frame.address == question.address:
            contested = True
    return heard


def _echo_possible(question: Question, echoes: bool | None) -> bool:
    request = question.request
    return echoes is not False or not request.is_answered_by(request.pdu)


def wrong_reply(request: Request, asked: int, address: int, pdu: bytes) -> NoReplyError:
    """Return what is wrong with an intact frame that came instead of the reply."""
    if address != asked:
        return GarbledReplyError(Fault.ADDRESS)
    same_register = pdu[0] in _SINGLE_WRITES and pdu[:3] == request.pdu[:3]
    if same_register and len(pdu) == len(request.pdu) and not request.secret:
        return AlteredWriteError(int.from_bytes(pdu[3:]))
    return GarbledReplyError(Fault.LENGTH)


def diagnose(
    question: Question, framing: Framing, frames: Sequence[Frame], junk: bytes
) -> NoReplyError:
    """Return what went wrong, from the frames and other bytes that fit no request."""
    request = question.request
    for frame in frames:
        if frame.address == question.address or request.is_answered_by(frame.pdu):
            return wrong_reply(request, question.address, frame.address, frame.pdu)
    if not junk.strip(PADDING):
        return NoReplyError("no reply")

    message, checksum_fits = framing.unwrap(junk)
    is_exception = message[1:2] == bytes([request.pdu[0] | EXCEPTION_FLAG])
    size = 1 + (2 if is_exception else request.reply_size or len(message) - 1)
    if message[:1] == bytes([question.address]) and (
        is_exception or message[1:2] == request.pdu[:1]
    ):
        if checksum_fits or len(message) < size:
            return GarbledReplyError(Fault.LENGTH)
        if len(message) == size:
            return GarbledReplyError(Fault.CHECKSUM)
    # Two devices send no more than two replies.
    most = 2 * len(question.sent) + 5 * (request.reply_size or MAX_PDU_SIZE)
    return GarbledReplyError(Fault.NOISE if len(junk) > most else Fault.CLASH)

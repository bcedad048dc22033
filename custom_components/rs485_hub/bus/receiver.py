"""Sort received bytes into our echo, our reply, other frames and noise."""

from dataclasses import dataclass, field

from .framing import Frame, Framing, Partial, Question

# What a driver puts on the line as it switches on or off.
PADDING = b"\x00\xff"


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

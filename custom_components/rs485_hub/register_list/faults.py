"""What is wrong in a text, and what in it takes no effect."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple


class Problem(StrEnum):
    """Why an entry cannot be used as it stands."""

    SHAPE = auto()
    TAG = auto()
    MISSING = auto()
    EMPTY = auto()
    UNKNOWN = auto()
    TEXT = auto()
    CHOICE = auto()
    NUMBER = auto()
    WHOLE = auto()
    ZERO = auto()
    NEGATIVE = auto()
    CONFLICT = auto()
    STRUCTURE = auto()
    BITS = auto()
    OPTIONS = auto()
    COUNT = auto()


class EntryFault(NamedTuple):
    """One fault of an entry. The detail holds only keys, choices and numbers."""

    line: int
    problem: Problem
    key: str = ""
    detail: str = ""


class Remark(NamedTuple):
    """Something in the text that takes no effect."""

    name: str
    line: int


@dataclass
class Remarks:
    """All that takes no effect, by the reason."""

    unsupported: list[Remark] = field(default_factory=list)
    repeated: list[Remark] = field(default_factory=list)
    unfit: list[Remark] = field(default_factory=list)
    # Each names the state classes that would fit in place of the given one.
    state_classes: list[Remark] = field(default_factory=list)
    included: list[Remark] = field(default_factory=list)
    formats: list[Remark] = field(default_factory=list)

"""What Home Assistant's log holds against the integration."""

import re

_RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d \d\d:)", re.MULTILINE)
_SERIOUS = re.compile(r"\S+ \S+ (WARNING|ERROR|CRITICAL) ")
# Core reports a blocking call or a deprecated use under a logger of its own, so the
# whole record is searched, with its traceback.
_OURS = re.compile(r"rs485_hub|pymodbus|serialx")
_SAID_OF_EVERY_CUSTOM_INTEGRATION = "We found a custom integration"


def complaints(log: str) -> list[str]:
    """Return each warning or error that names the integration or its libraries."""
    return [
        record
        for record in _RECORD_START.split(log)
        if _SERIOUS.match(record)
        and _OURS.search(record)
        and _SAID_OF_EVERY_CUSTOM_INTEGRATION not in record
    ]

"""The one place where failures become translated errors."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .bus.errors import (
    AlteredWriteError,
    BusError,
    BusyError,
    GarbledReplyError,
    LinkDownError,
    RefusedError,
    SettingsRejectedError,
)
from .const import DOMAIN


class HubError(HomeAssistantError):
    """An error with a text of ours, which a form can show as well."""


class HubValidationError(HubError, ServiceValidationError):
    """Such an error, for something that the user has asked wrongly."""


def failure(key: str, **placeholders: object) -> HubError:
    """Return the error for something that was tried and did not work."""
    return HubError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders=_as_text(placeholders),
    )


def invalid(key: str, **placeholders: object) -> HubValidationError:
    """Return the error for something that is refused before it is tried."""
    return HubValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders=_as_text(placeholders),
    )


def _as_text(placeholders: dict[str, object]) -> dict[str, str]:
    return {name: str(value) for name, value in placeholders.items()}


@contextmanager
def translated_bus_errors(device: str) -> Iterator[None]:
    """Turn a bus error into one that names the device and the cause."""
    try:
        yield
    except BusyError as err:
        raise failure("device_busy", device=device) from err
    except RefusedError as err:
        raise failure("request_refused", device=device, code=err.code) from err
    except LinkDownError as err:
        raise failure("link_down", device=device) from err
    except SettingsRejectedError as err:
        raise failure("settings_rejected", device=device) from err
    except AlteredWriteError as err:
        raise failure("write_altered", device=device, value=err.value) from err
    except GarbledReplyError as err:
        raise failure(f"reply_{err.fault}", device=device) from err
    except BusError as err:
        raise failure("no_reply", device=device) from err

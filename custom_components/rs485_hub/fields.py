"""The fields that several forms and actions share."""

from collections.abc import Callable, Iterable

from homeassistant.helpers.selector import (
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
    TextSelectorConfig,
    TextSelectorType,
)
import voluptuous as vol

SECRET = TextSelector(TextSelectorConfig(type=TextSelectorType.PASSWORD))


def number(
    lowest: float, highest: float, unit: str | None = None, *, whole: bool = True
) -> NumberSelector:
    """Return a box for a number, which comes back as a float."""
    config = NumberSelectorConfig(
        min=lowest,
        max=highest,
        step=1 if whole else "any",
        mode=NumberSelectorMode.BOX,
    )
    if unit:
        config["unit_of_measurement"] = unit
    return NumberSelector(config)


def choice(
    options: Iterable[object], translation_key: str | None = None
) -> SelectSelector:
    """Return a drop-down list, whose choice comes back as text."""
    config = SelectSelectorConfig(
        options=[str(option) for option in options], mode=SelectSelectorMode.DROPDOWN
    )
    if translation_key:
        config["translation_key"] = translation_key
    return SelectSelector(config)


def whole_number(lowest: int, highest: int) -> Callable[[object], int]:
    """Return the validator of an action's integer, which may be written as 0x1F."""

    def validate(value: object) -> int:
        text = str(value).strip().lower().removesuffix(".0")
        try:
            number = int(text, 16 if text.startswith("0x") else 10)
        except ValueError:
            raise vol.Invalid("expected a whole number") from None
        if not lowest <= number <= highest:
            raise vol.Invalid(f"expected a number from {lowest} to {highest}")
        return number

    return validate

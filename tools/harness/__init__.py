"""A real Home Assistant process and a simulated line, for the demo and the tests."""

from pathlib import Path

DOMAIN = "rs485_hub"
REPOSITORY = Path(__file__).parents[2]


class HarnessError(Exception):
    """Something went wrong that the message explains to whoever ran the script."""

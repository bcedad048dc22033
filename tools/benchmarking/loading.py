"""How long the catalogue takes to load."""

from importlib import import_module
import sys
import time

from .trial import RUNS, Figure, isolated

_INTEGRATION = "custom_components.rs485_hub"
_CATALOGUE = f"{_INTEGRATION}.catalog"


async def _seconds() -> float:
    # The first import loads all that the catalogue shares with the rest.
    import_module(_INTEGRATION)
    for name in [name for name in sys.modules if name.startswith(_CATALOGUE)]:
        del sys.modules[name]
    started = time.perf_counter()
    import_module(_CATALOGUE)
    return time.perf_counter() - started


async def catalogue() -> list[Figure]:
    """Import every model."""
    seconds = max([await isolated(_seconds) for _ in range(RUNS)])
    return [
        Figure(
            "Loading the catalogue, worst",
            f"{1000 * seconds:.0f} ms",
            "under 100 ms",
            seconds < 0.1,
        )
    ]

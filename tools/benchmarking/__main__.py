"""Measure RS-485 Hub on a simulated line, and print the results as Markdown."""

import argparse
import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from importlib.metadata import version
import os
from pathlib import Path
import platform
import re
import sys
import time
import traceback

from . import archive, latency, resources, throughput
from .trial import Figure

_ROWS: Mapping[str, Callable[[], Awaitable[list[Figure]]]] = {
    "read": throughput.reference,
    "read-127": throughput.many_devices,
    "read-999": throughput.many_channels,
    "meter": throughput.listed_meter,
    "command": latency.command,
    "dead": latency.dead_device,
    "scan": latency.scan,
    "cpu": resources.cpu,
    "scale": resources.scaling,
    "growth": resources.growth,
    "import": archive.tenth,
    "import-whole": archive.whole,
}
# The rows of a group run side by side: the first mostly wait, and the second only
# measure memory.
_GROUPS = (("dead", "scan", "cpu", "scale"), ("growth", "import-whole"))
_HEADINGS = (
    "Row",
    "Figure",
    "Built-in YAML",
    "modbus-connection",
    "RS-485 Hub",
    "Target",
    "Result",
)


async def _measure(row: str) -> list[Figure]:
    started = time.monotonic()
    try:
        figures = await _ROWS[row]()
    # One broken row must not cost the other rows' results.
    except Exception:  # noqa: BLE001
        traceback.print_exc()
        figures = [Figure("The measurement failed", "", "", met=False)]
    print(f"==> {row} took {time.monotonic() - started:.0f} s", file=sys.stderr)
    return figures


async def _measure_all(rows: Sequence[str]) -> dict[str, list[Figure]]:
    alone = [(row,) for row in rows if not any(row in group for group in _GROUPS)]
    results: dict[str, list[Figure]] = {}
    for group in (*alone, *_GROUPS):
        chosen = [row for row in group if row in rows]
        figures = await asyncio.gather(*map(_measure, chosen))
        results.update(zip(chosen, figures, strict=True))
    return {row: results[row] for row in rows}


def _machine() -> str:
    named = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    return (
        f"Measured on {os.process_cpu_count()} cores of "
        f"{named[1] if named else platform.machine()} under {platform.system()}, with "
        f"Python {platform.python_version()},\nHome Assistant "
        f"{version('homeassistant')} and modbus-connection "
        f"{version('modbus-connection')}."
    )


def _table(results: Mapping[str, Sequence[Figure]]) -> str:
    lines = [_HEADINGS, ("---",) * len(_HEADINGS)]
    lines += [
        (
            f"`{row}`",
            figure.name,
            figure.built_in,
            figure.modbus_connection,
            figure.ours,
            figure.target,
            "pass" if figure.met else "**miss**",
        )
        for row, figures in results.items()
        for figure in figures
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def main() -> int:
    """Run the chosen rows, and return 1 if any target is missed."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "rows",
        nargs="*",
        choices=_ROWS,
        metavar="ROW",
        help=f"any of {', '.join(_ROWS)}; all by default",
    )
    chosen = parser.parse_args().rows or _ROWS
    results = asyncio.run(_measure_all([row for row in _ROWS if row in chosen]))
    print(_table(results), _machine(), sep="\n\n")
    return int(not all(f.met for figures in results.values() for f in figures))


if __name__ == "__main__":
    sys.exit(main())

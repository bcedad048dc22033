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

from . import archive, latency, learning, loading, resources, sharing, throughput
from .trial import Figure

_ROWS: Mapping[str, Callable[[], Awaitable[list[Figure]]]] = {
    "read": throughput.reference,
    "read-127": throughput.many_devices,
    "read-999": throughput.many_channels,
    "read-sdm630": throughput.four_meters,
    "panel": throughput.with_panel,
    "catalogue": loading.catalogue,
    "meter": throughput.listed_meter,
    "command": latency.command,
    "shared": sharing.shared_read,
    "dead": latency.dead_device,
    "scan": latency.scan,
    "scan-empty": latency.empty_scan,
    "learn": learning.slow_devices,
    "cpu": resources.cpu,
    "scale": resources.scaling,
    "growth": resources.growth,
    "import": archive.tenth,
    "import-whole": archive.whole,
}
# The rows of a group run side by side. `learn` waits beside these groups.
_LIGHT_GROUPS = (
    ("dead", "scan", "scan-empty", "meter"),
    ("cpu",),
    ("command",),
)
# These fill the line or the cores.
_HEAVY_GROUPS = (
    ("scale",),
    ("read",),
    ("read-127",),
    ("read-999",),
    ("read-sdm630",),
    ("panel",),
    ("shared",),
    ("catalogue",),
    ("import",),
    ("growth", "import-whole"),
)
_VERDICTS = {True: "pass", False: "**miss**", None: ""}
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
    print(_table({row: figures}), file=sys.stderr)
    return figures


async def _measure_all(rows: Sequence[str]) -> dict[str, list[Figure]]:
    results: dict[str, list[Figure]] = {}

    async def in_turn(*groups: Sequence[str]) -> None:
        for group in groups:
            chosen = [row for row in group if row in rows]
            figures = await asyncio.gather(*map(_measure, chosen))
            results.update(zip(chosen, figures, strict=True))

    await asyncio.gather(in_turn(["learn"]), in_turn(*_LIGHT_GROUPS))
    await in_turn(*_HEAVY_GROUPS)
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
            _VERDICTS[figure.met],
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
    return int(any(f.met is False for figures in results.values() for f in figures))


if __name__ == "__main__":
    sys.exit(main())

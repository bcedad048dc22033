"""Serve a scenario on a pseudo-terminal: `python -m simulator --link PATH`."""

import argparse
import asyncio
from contextlib import suppress
import selectors
import signal
import sys

from .demo import Demo
from .ports.pty_port import PtyPort

_SCENARIOS = {"demo": Demo}


def precise_loop() -> asyncio.AbstractEventLoop:
    """Return a loop whose timers are not rounded up to 1 ms, as epoll's are."""
    return asyncio.SelectorEventLoop(selectors.SelectSelector())


async def _serve(scenario: Demo, link: str) -> None:
    async with PtyPort(scenario.line, link) as port:
        running = asyncio.create_task(scenario.run())
        for signal_number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(signal_number, running.cancel)
        print(port.path, flush=True)
        with suppress(asyncio.CancelledError):
            await running


def main() -> None:
    """Serve until interrupted, then exit non-zero if a client broke a rule."""
    parser = argparse.ArgumentParser(prog="python -m simulator", description=__doc__)
    parser.add_argument("--link", required=True, help="where to put the port's symlink")
    parser.add_argument("--scenario", choices=_SCENARIOS, default="demo")
    arguments = parser.parse_args()
    scenario = _SCENARIOS[arguments.scenario]()
    try:
        asyncio.run(_serve(scenario, arguments.link), loop_factory=precise_loop)
    except OSError as error:
        sys.exit(f"Cannot serve on {arguments.link}: {error.strerror}")
    if violations := scenario.line.violations:
        sys.exit("\n".join(["Forbidden accesses:", *violations]))


if __name__ == "__main__":
    main()

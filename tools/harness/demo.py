"""Run RS-485 Hub in a throwaway Home Assistant, on a simulated or a real line."""

import argparse
import asyncio
from contextlib import nullcontext
from pathlib import Path
import signal
import sys
from tempfile import TemporaryDirectory

from . import HarnessError
from .client import Client
from .concentrator import add_device_behind, import_archive
from .configuration import USUAL_PORT, copy_integration, free_port, write_configuration
from .dashboard import add_dashboard, example, fitted_example
from .energy import set_up_energy
from .home_assistant import HomeAssistant, home_assistant
from .hub_flow import add_hub
from .live_values import (
    FindMissing,
    describe,
    missing_from_main_line,
    missing_from_real_line,
    missing_from_simulator,
    wait_for_values,
)
from .simulated_line import simulated_line

_INTERRUPTED_EXIT_CODE = 130


def _announce(step: str) -> None:
    print(f"==> {step}", file=sys.stderr)


async def furnish_simulated(client: Client, entry_id: str) -> None:
    """Make the demo out of a hub that was just added on the simulated line."""
    await wait_for_values(client, missing_from_main_line)
    _announce("Adding the TRS-04a behind the PD22")
    await add_device_behind(client, entry_id)
    _announce("Importing the PD22's archive (about 15 s)")
    await import_archive(client)
    await wait_for_values(client, missing_from_simulator)
    await add_dashboard(client, example())
    await set_up_energy(client)


async def _furnish_real(client: Client) -> None:
    await wait_for_values(client, missing_from_real_line)
    await add_dashboard(client, await fitted_example(client))
    await set_up_energy(client)


async def check(client: Client, find_missing: FindMissing) -> None:
    """Print each device with its live values, and fail if any is missing."""
    devices = await wait_for_values(client, find_missing)
    for device in devices:
        print(f"\n{describe(device)}", flush=True)
    if missing := find_missing(devices):
        raise HarnessError(f"Missing: {', '.join(missing)}.")


async def _serve(instance: HomeAssistant) -> None:
    print(
        f"\n  Address   {instance.client.url}"
        f"\n  Username  {instance.username}"
        f"\n  Password  {instance.password}"
        f"\n  Log       {instance.process.log}"
        "\n\nCtrl-C stops the demo and deletes its configuration.",
        flush=True,
    )
    await instance.serve()


async def _run(directory: Path, adapter: str | None, *, check_only: bool) -> None:
    http_port = free_port(USUAL_PORT)
    write_configuration(directory, http_port)
    copy_integration(directory)

    _announce("Starting Home Assistant")
    async with (
        nullcontext(adapter) if adapter else simulated_line(directory) as port,
        home_assistant(directory, http_port) as instance,
    ):
        _announce(f"Scanning {adapter or 'the simulated line'} (about 30 s)")
        entry_id = await add_hub(instance.client, port)
        if adapter:
            await _furnish_real(instance.client)
        else:
            await furnish_simulated(instance.client, entry_id)
        if check_only:
            await check(
                instance.client,
                missing_from_real_line if adapter else missing_from_simulator,
            )
        else:
            await _serve(instance)


async def _run_until_signal(adapter: str | None, *, check_only: bool) -> None:
    with TemporaryDirectory(prefix="rs485-hub-demo-") as directory:
        demo = asyncio.create_task(
            _run(Path(directory), adapter, check_only=check_only)
        )

        def stop() -> None:
            # A second Ctrl-C must not cut the clean-up short.
            if not demo.cancelling():
                demo.cancel()
                _announce("Stopping")

        for signal_number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(signal_number, stop)
        await demo


def main() -> None:
    """Run the demo that the command line asks for."""
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument(
        "--check",
        action="store_true",
        help="print each device's live values and exit, non-zero if any is missing",
    )
    parser.add_argument(
        "--port", metavar="PATH", help="use this adapter in place of the simulator"
    )
    arguments = parser.parse_args()
    try:
        asyncio.run(_run_until_signal(arguments.port, check_only=arguments.check))
    except HarnessError as error:
        sys.exit(str(error))
    except asyncio.CancelledError:
        # Ctrl-C is how a demo ends, but an interrupted check has not passed.
        sys.exit(_INTERRUPTED_EXIT_CODE if arguments.check else 0)


if __name__ == "__main__":
    main()

"""Print the requirements of the built-in integrations that the harness loads.

Home Assistant would install them itself on its first start, but one at a time and
without a word. Those of RS-485 Hub are left to it, as on a user's machine.
"""

import json
from pathlib import Path

from homeassistant import bootstrap, components
from homeassistant.auth.mfa_modules import totp

from .configuration import INTEGRATIONS

_COMPONENTS = Path(components.__file__).parent
_OUR_DEPENDENCIES = ("usb",)


def _requirements(domains: set[str]) -> set[str]:
    """Return what these integrations require, and all that they depend on."""
    requirements: set[str] = set()
    visited: set[str] = set()
    while domains:
        domain = domains.pop()
        visited.add(domain)
        manifest = json.loads((_COMPONENTS / domain / "manifest.json").read_bytes())
        requirements.update(manifest.get("requirements", ()))
        for key in ("dependencies", "after_dependencies"):
            domains |= set(manifest.get(key, ())) - visited
    return requirements


def main() -> None:
    """Print a requirements file, held to core's own constraints."""
    domains = {*bootstrap.DEFAULT_INTEGRATIONS, *INTEGRATIONS, *_OUR_DEPENDENCIES}
    constraints = _COMPONENTS.parent / "package_constraints.txt"
    print(f"--constraint {constraints.as_uri()}")
    print(*sorted(_requirements(domains).union(totp.REQUIREMENTS)), sep="\n")


if __name__ == "__main__":
    main()

"""Every way of installing delivers the files that the other tests run."""

from pathlib import Path
import shutil
import subprocess
import sys

import pytest

from tools.harness import DOMAIN, REPOSITORY
from tools.harness.configuration import copy_integration

UV = (sys.executable, "-m", "uv", "--offline", "--no-cache")
# The build backend is in the test environment already.
BUILD_HERE = ("--no-build-isolation", "--python", sys.executable)
AUTHOR = ("-c", "user.name=Test", "-c", "user.email=test@example.org")


def run(*command: str | Path, cwd: Path) -> None:
    subprocess.run(command, cwd=cwd, check=True)


def install(source: str | Path, target: Path) -> None:
    options = ("--no-deps", "--target", target)
    run(*UV, "pip", "install", *BUILD_HERE, *options, source, cwd=target.parent)


def integration_files(root: Path) -> dict[Path, bytes]:
    folder = root / "custom_components" / DOMAIN
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.fixture
def project(tmp_path: Path) -> Path:
    """Return a copy of the project as it is now, committed or not."""
    project = tmp_path / "project"
    copy_integration(project)
    for name in (".gitignore", "LICENSE", "pyproject.toml"):
        shutil.copy(REPOSITORY / name, project)
    return project


def test_the_wheel_holds_the_integration_alone(project: Path, tmp_path: Path) -> None:
    run(*UV, "build", *BUILD_HERE, "--wheel", "--out-dir", tmp_path, cwd=REPOSITORY)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"

    install(wheel, site)

    assert integration_files(site) == integration_files(project)
    # An __init__.py up there would hide the user's other custom integrations.
    assert {path.name for path in (site / "custom_components").iterdir()} == {DOMAIN}
    assert {path.parent.name for path in site.glob("*/__init__.py")} == set()


def test_a_git_url_installs_the_integration(project: Path, tmp_path: Path) -> None:
    run("git", "init", cwd=project)
    run("git", "add", ".", cwd=project)
    run("git", *AUTHOR, "commit", "--no-gpg-sign", "--message", "Copy", cwd=project)
    site = tmp_path / "site"

    install(f"git+{project.as_uri()}", site)

    assert integration_files(site) == integration_files(project)

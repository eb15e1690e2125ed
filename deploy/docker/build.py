"""Builds an image for workers that matches this Python: its version, its packages and its extras of quakesweep.

Run it with the Python of your client, from the same release of quakesweep as that has:

    python deploy/docker/build.py --tag registry.example.com/quakesweep:mine

It uses docker, podman or buildah. Options that it does not know, such as --platform, go to that program.

The image runs as user 1000. Workers write into folders that the client makes, so start them as the client's user:

    docker run --user "$(id -u)" --volume /shared:/shared IMAGE dask worker ADDRESS --nthreads 1
"""

import argparse
import importlib.metadata
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
REPOSITORY = HERE.parents[1]
BUILDERS = ("docker", "podman", "buildah")


def plain_name(requirement: str) -> str:
    """The name of its package, as pip compares names."""
    name = re.split(r"[^\w.-]", requirement)[0]
    return re.sub(r"[-_.]+", "-", name).lower()


def installed_versions() -> dict[str, str]:
    """Of two copies of a package, the first is the one that Python imports."""
    versions = dict[str, str]()
    for package in importlib.metadata.distributions():
        if name := package.metadata.get("Name"):
            versions.setdefault(plain_name(name), package.version)
    return versions


def require_same_release(project: dict[str, Any], installed: str | None) -> None:
    """A run refuses workers whose release or kernels differ from the client's."""
    if installed != project["version"]:
        sys.exit(
            f"error: this Python has quakesweep {installed or 'not installed'}, and {REPOSITORY} is release "
            f"{project['version']}; use the Python of your client, and the source of its release"
        )
    import quakesweep.kernels

    own = Path(quakesweep.kernels.__file__).parent
    for source in (REPOSITORY / "kernels").rglob("*.py"):
        other = own / source.relative_to(REPOSITORY / "kernels")
        if not other.is_file() or other.read_text(encoding="utf-8") != source.read_text(encoding="utf-8"):
            sys.exit(f"error: {source} differs from the installed {other}; install quakesweep from this source")


def build_command(builder: str, tag: str, base: str, more: list[str]) -> list[str]:
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    versions = installed_versions()
    require_same_release(project, versions.pop("quakesweep", None))
    extras = []
    for extra, requirements in project["optional-dependencies"].items():
        if all(plain_name(requirement) in versions for requirement in requirements):
            extras.append(extra)
    pins = [f"{name}=={version}" for name, version in sorted(versions.items())]
    command = [builder, "build", "--file", str(HERE / "Dockerfile"), "--tag", tag]
    for name, value in {"BASE": base, "EXTRAS": ",".join(extras), "VERSIONS": " ".join(pins)}.items():
        command += ["--build-arg", f"{name}={value}"]
    return [*command, *more, str(REPOSITORY)]


def main() -> None:
    python = "{}.{}".format(*sys.version_info)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--tag", default="quakesweep", help="the name of the image")
    parser.add_argument("--base", default=f"docker.io/library/python:{python}-slim", help="an image with python3")
    parser.add_argument("--builder", choices=BUILDERS, help="by default, the first that is installed")
    parser.add_argument("--dry-run", action="store_true", help="print the command, and build nothing")
    options, more = parser.parse_known_args()
    builder = options.builder or next(filter(shutil.which, BUILDERS), BUILDERS[0])
    command = build_command(builder, options.tag, options.base, more)
    if options.dry_run:
        print(shlex.join(command))
        return
    if not shutil.which(builder):
        sys.exit(f"error: {builder} is not installed; install one of {', '.join(BUILDERS)}")
    sys.exit(subprocess.run(command).returncode)


if __name__ == "__main__":
    main()

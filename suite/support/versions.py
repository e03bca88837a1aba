"""What code made a result."""

import hashlib
import os
import platform
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

_LIBRARIES = ("dispatchgym", "numpy", "numba", "scipy", "gymnasium", "ortools")
_PARTS = ("", ".agents", ".baselines", ".configs", ".envs")
_SUFFIXES = (".py", ".csv", ".safetensors")


@cache
def code_digest() -> str:
    """Of the source and the shipped policies. It is the same for a checkout and for its wheel."""
    folders = {Path(import_module(f"dispatchgym{part}").__path__[0]) for part in _PARTS}
    files = {path for folder in folders for path in folder.rglob("*") if path.suffix in _SUFFIXES}
    contents = (path.read_bytes().replace(b"\r\n", b"\n") for path in files)
    digests = sorted(hashlib.sha256(content).digest() for content in contents)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def environment() -> dict[str, str]:
    return library_versions() | {
        "code digest": code_digest(),
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
    }

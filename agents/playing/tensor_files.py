"""Files of named arrays with plain metadata. They are safetensors, so loading runs no code."""

import json
from pathlib import Path
from typing import Any

import safetensors.numpy

from dispatchgym.envs.core.errors import InputError, located
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.formats.files import require_format, write_atomically
from dispatchgym.envs.formats.text import read_bytes


def write_tensors(
    path: Path, kind: str, arrays: dict[str, Array], metadata: dict[str, Any]
) -> None:
    write_atomically(path, safetensors.numpy.save(arrays, {kind: json.dumps(metadata)}))


def read_tensors(path: Path, kind: str, newest: int) -> tuple[dict[str, Array], dict[str, Any]]:
    data = read_bytes(path)
    try:
        arrays = safetensors.numpy.load(data)
        header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
        metadata = json.loads(header["__metadata__"][kind])
    except (safetensors.SafetensorError, KeyError, ValueError, TypeError, RecursionError):
        raise InputError(f"{path}: not a {kind} file") from None
    with located(path):
        require_format(metadata, newest)
    return arrays, metadata

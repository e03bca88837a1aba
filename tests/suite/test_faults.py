"""A folder in use, a full disk and too little memory: one true message, and nothing lost."""

import json
import os
import sys
from pathlib import Path

import pytest

import dispatchgym
from dispatchgym import InputError
from dispatchgym.envs.core.errors import is_lack_of_memory
from dispatchgym.envs.formats.files import holding, require_writable
from faults import forked, little_room, needs_posix, snapshot, tiny_training

CONFIG = tiny_training() | {
    "run": {"instances": "cnc"},
    "compare": {"instances": "cnc", "methods": "greedy", "pictures": 0},
}


@needs_posix
def test_a_folder_in_use_is_refused_until_its_command_is_killed(tmp_path):
    held, holds = os.pipe()

    def hold():
        with holding(tmp_path):
            os.write(holds, b"!")
            os.read(os.pipe()[0], 1)

    with forked(hold):
        os.close(holds)
        assert os.read(held, 1)
        for command in dispatchgym.train, dispatchgym.compare, dispatchgym.run:
            with pytest.raises(InputError, match="another command is writing to this folder"):
                command(CONFIG, output=tmp_path)
        assert not snapshot(tmp_path)
    os.close(held)
    assert dispatchgym.run(CONFIG, output=tmp_path)


@needs_posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    "arguments",
    [
        "solve jobshop cnc --out plan.xlsx",
        "solve jobshop cnc --out plan.json",
        "compare c.yaml",
        "train c.yaml --resume",
    ],
)
def test_a_full_disk_gives_one_message_and_leaves_the_earlier_files(cli, tmp_path, arguments):
    config = CONFIG | {"compare": None} if arguments.startswith("train") else CONFIG
    Path("c.yaml").write_text(json.dumps(config))
    assert cli(*arguments.split()).code == 0
    before = snapshot(tmp_path)
    with little_room(500):
        ran = cli(*arguments.split())
    assert ran.code == 2
    assert ran.err.count("error:") == 1
    assert ran.err.rstrip().endswith("cannot be written (File too large)")
    assert snapshot(tmp_path) == before
    assert not list(tmp_path.rglob("*.tmp"))


def test_a_file_that_cannot_be_written_is_found_beforehand(tmp_path):
    (tmp_path / "file").write_text("mine")
    require_writable(tmp_path / "file")
    for path, cause in {tmp_path: "it is a folder", tmp_path / "file/x": "is not a folder"}.items():
        with pytest.raises(InputError, match=cause):
            require_writable(path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_run_without_enough_memory_fails_alone_and_says_why(tmp_path):
    def glutton(observation, env):
        return bytearray(sys.maxsize // 2)

    comparison = dispatchgym.compare(CONFIG, output=tmp_path, methods={"glutton": glutton})
    assert [run.error for run in comparison.runs] == ["", "there is not enough memory"]


def test_lack_of_memory_is_known_in_torchs_words_too():
    import torch

    with pytest.raises(RuntimeError) as caught:
        torch.empty(2**58)
    assert is_lack_of_memory(caught.value)
    assert not is_lack_of_memory(RuntimeError("shapes differ"))

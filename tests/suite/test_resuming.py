"""Resuming never loses a policy."""

import shutil

import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

import dispatchgym
from dispatchgym import InputError
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import load_shipped
from faults import snapshot, tiny_training

POLICY, CHECKPOINT = "policy.safetensors", "checkpoint.safetensors"


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return dispatchgym.train(tiny_training(), output=tmp_path_factory.mktemp("trained"))


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained.folder, tmp_path / "run")


def changed_array(part, change):
    def damage(path):
        arrays, metadata = load_file(path), safe_open(path, "np").metadata()
        key = max((k for k in sorted(arrays) if k.startswith(part)), key=lambda k: len(arrays[k]))
        save_file(arrays | {key: change(arrays[key])}, path, metadata)

    return damage


DAMAGES = {
    "missing": lambda path: path.unlink(),
    "cut off": lambda path: path.write_bytes(path.read_bytes()[:-100]),
    "a policy": lambda path: shutil.copy(path.with_name(POLICY), path),
    "not finite": changed_array("best/", lambda array: array * np.nan),
    "misshapen": changed_array("now/", lambda array: array[:1]),
}


@pytest.mark.parametrize("seeds", [[0], [1, 0]])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_checkpoint_that_cannot_be_used_is_refused_and_no_file_changes(folder, damage, seeds):
    DAMAGES[damage](folder / CHECKPOINT)
    before = snapshot(folder)
    with pytest.raises(InputError, match=CHECKPOINT):
        dispatchgym.train(tiny_training(seeds=seeds), output=folder, resume=True)
    assert snapshot(folder) == before


def test_seeds_may_come_and_go_and_the_policy_stays_the_best_of_all(trained, folder):
    first, curves = (folder / POLICY).read_bytes(), dict(trained.curves)
    for seeds in [1, 0], [2]:
        run = dispatchgym.train(tiny_training(seeds=seeds), output=folder, resume=True)
        assert list(run.curves) == seeds
        curves = run.curves | curves
        best = min(sorted(curves), key=lambda seed: min(point.loss for point in curves[seed]))
        assert Policy.load(folder / POLICY).metadata.seed == best
    assert (folder / "seed-0" / POLICY).read_bytes() == first
    assert not list(folder.glob("earlier-*"))


def test_a_new_seed_with_another_recipe_is_refused(folder):
    with pytest.raises(InputError, match="another `validation_instances`"):
        dispatchgym.train(
            tiny_training(seeds=[5], validation_instances=1), output=folder, resume=True
        )


def test_a_policy_that_no_checkpoint_holds_is_kept(folder):
    load_shipped("jobshop").save(folder / POLICY)
    dispatchgym.train(tiny_training(), output=folder, resume=True)
    assert Policy.load(folder / "earlier-1" / POLICY).digest == load_shipped("jobshop").digest

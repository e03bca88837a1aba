import csv
from pathlib import Path

import pytest

import dispatchgym
from dispatchgym import InputError
from dispatchgym.config import Config, shipped_configs

TRAINING = """
plant: jobshop
train:
  steps: 512
  validation_instances: 2
  instances: {generator: random, options: {jobs: 3}}
  ppo: {envs: 8, rollout: 16}
compare:
  instances: [shop.txt]
  methods: [greedy, ppo:trained]
"""


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("name", shipped_configs())
def test_shipped_configs_are_valid(name):
    config = Config.load(name)
    assert config.file.run or config.file.train or config.file.compare


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("plnt: jobshop", "unknown key 'plnt'; did you mean 'plant'"),
        ("plant: jobshop\ntrain: {ppo: {epoch: 3}}", "in train.ppo: .* did you mean 'epochs'"),
        ("plant: jobshop\nrun: {instances: {generater: cnc}}", "did you mean 'generator'"),
        ("plant: jobshop\nrun: {instances: {generator: cnc, options: {product: 3}}}", "'products'"),
        ("plant: jobshop\nrun: {instances: cnc, method: fiffo}", "did you mean 'fifo'"),
        ("plant: jobshop\nrun: {instances: 'none/*'}", "no instance matches"),
        ("plant: jobshop\nsettings: {rushh: 1}", "did you mean 'rush'"),
        ("plant: jobshop\ntrain: {steps: many}", "key train.steps: .*got 'many'"),
        ("plant: jobshop\nseed: 1\nseed: 2", "line 3: the key 'seed' stands twice"),
        ("plant: jobshop\nformat: 99", "newer than this release"),
        ("plant: [", "line 1: not valid YAML"),
        ("plant: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a: &a [*a]", "unfolds to over"),
        ("- plant", "a mapping"),
    ],
)
def test_a_faulty_config_is_refused_with_its_name_and_the_cause(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.yaml.*{message}"):
        dispatchgym.run(tmp_path / "mine.yaml", output=tmp_path)


def test_ids_in_yaml_stay_as_typed(tmp_path):
    (tmp_path / "mine.yaml").write_text("plant: jobshop\nsettings: {rush: 010}")
    assert Config.load(tmp_path / "mine.yaml").settings.rush == "010"


def test_run_plays_each_episode_with_its_own_seed(cli):
    Path("c.yaml").write_text("plant: jobshop\nrun: {instances: cnc, method: random, episodes: 3}")
    assert cli("run", "c.yaml").code == 0
    expected = [dispatchgym.solve("jobshop", "cnc", "random", seed=s).objective for s in range(3)]
    assert [int(row["objective"]) for row in rows("runs/c/episodes.csv")] == expected


def test_compare_runs_every_method_on_the_same_named_instances(tmp_path):
    section = {"instances": {"generator": "cnc", "count": 2}, "methods": ["spt", "greedy"]}
    comparison = dispatchgym.compare({"plant": "jobshop", "compare": section}, output=tmp_path)
    written = rows(comparison.folder / "results.csv")
    assert len(written) == 4
    for row in written:
        again = dispatchgym.solve("jobshop", row["instance"], row["method"])
        assert int(row["objective"]) == again.objective


def test_a_name_that_looks_like_a_formula_stays_text_in_the_csv(cli):
    Path("=1+1.txt").write_text("1 1 1\n1 1 1 5\n")
    Path("c.yaml").write_text("plant: jobshop\ncompare: {instances: '=*.txt', methods: spt}")
    assert cli("compare", "c.yaml").code == 0
    assert rows("runs/c/results.csv")[0]["instance"] == "'=1+1.txt"


def test_training_fills_a_run_folder_that_can_be_used_and_repeated(cli):
    Path("plans").mkdir()
    Path("plans/shop.txt").write_text("1 1 1\n1 1 1 5\n")
    Path("plans/tiny.yaml").write_text(TRAINING)
    assert "ppo:trained" in cli("train", "plans/tiny.yaml").out
    curve = rows("runs/tiny/curve.csv")
    assert (curve[0]["steps"], curve[-1]["steps"]) == ("0", "512")
    assert cli("solve", "jobshop", "cnc", "--method", "ppo:runs/tiny").code == 0

    first = Path("runs/tiny/policy.safetensors").read_bytes()
    assert cli("train", "runs/tiny/config.yaml").code == 0
    assert Path("runs/tiny/earlier-1/policy.safetensors").read_bytes() == first
    assert Path("runs/tiny/policy.safetensors").read_bytes() == first


def test_a_fault_in_the_comparison_is_found_before_training(cli):
    Path("tiny.yaml").write_text(TRAINING)
    assert "shop.txt: no such file" in cli("train", "tiny.yaml").err
    assert not Path("runs").exists()

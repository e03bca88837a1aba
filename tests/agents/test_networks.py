"""The compiled network against torch, which shares no code with it."""

import numpy as np
import pytest
import torch
from gymnasium import spaces

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.playing.decoding import evaluate
from dispatchgym.agents.playing.policy import Policy, PolicyMetadata
from dispatchgym.agents.training.gradients import Descent
from dispatchgym.agents.training.rollouts import Rollouts

OVERALL, FEATURES, CANDIDATES, STATES = 5, 7, 6, 700
SHAPES = [(4, 0, 0), (21, 1, 0), (48, 2, 0), (16, 1, 1), (32, 0, 2)]


@pytest.fixture(params=SHAPES, ids=str)
def policy(request):
    torch.manual_seed(0)
    sizes = dict(zip(("width", "depth", "attention"), request.param, strict=True))
    arguments = sizes | {"overall": OVERALL, "features": FEATURES, "prior": 2.0}
    made = CandidatePolicy(spaces.Box(-1, 1), spaces.Discrete(2), lambda _: 1, network=arguments)
    with torch.no_grad():
        for weight in made.parameters():
            weight += 0.1 * torch.randn_like(weight)
    return made


@pytest.fixture(scope="module")
def states():
    """Observations with one to six candidates, some of them last resorts."""
    rng = np.random.default_rng(0)
    counts = rng.integers(1, CANDIDATES + 1, STATES)
    candidates = rng.uniform(-1, 1, (STATES, CANDIDATES, FEATURES))
    candidates[..., 0] = 1
    candidates[:, 1:, 1][rng.random((STATES, CANDIDATES - 1)) < 0.1] = 1
    candidates[:, 0, 1] = 0
    candidates[np.arange(CANDIDATES) >= counts[:, None]] = 0
    parts = rng.uniform(-1, 1, (STATES, OVERALL)), candidates.reshape(STATES, -1)
    return np.hstack(parts, dtype=np.float32), counts


def test_a_stored_policy_computes_what_torch_does(policy, states, tmp_path):
    names = {"overall_features": ("o",) * OVERALL, "candidate_features": ("c",) * FEATURES}
    facts = {"plant": "", "settings": {}, "value_scale": 1, "seed": 0, "steps": 0, "training": {}}
    metadata = PolicyMetadata(candidates=CANDIDATES, **names, **facts)
    Policy(policy.weights(), metadata).save(tmp_path / "policy")
    stored, (observations, counts) = Policy.load(tmp_path / "policy"), states
    logits, values = (t.detach().numpy() for t in policy.network(torch.tensor(observations)))
    for row, count in enumerate(counts[:40]):
        found, value = evaluate(stored, observations[row], count)
        assert found.clip(-1e6) == pytest.approx(logits[row, :count].clip(-1e6), abs=1e-3)
        assert value == pytest.approx(values[row, 0], abs=1e-3)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_compiled_gradient_is_that_of_autograd(policy, states, threads):
    observations, counts = states
    costs = torch.randn(STATES, CANDIDATES)

    def loss(rows, log_probabilities, values):
        own = costs[rows, : log_probabilities.shape[1]]
        return ((log_probabilities.exp() * own).sum() + (values - own[:, 0]).square().sum()) / 100

    logits, values = policy.network(torch.tensor(observations))
    weights, rows = list(policy.parameters()), np.arange(STATES)
    expected = torch.autograd.grad(loss(rows, logits.log_softmax(1), values[:, 0]), weights)
    descent = Descent(policy, Rollouts(None, 0, threads))
    for _ in range(2):  # the second time on used scratch space
        descent.differentiate(observations, counts, rows, loss)
        for weight, slope in zip(weights, expected, strict=True):
            assert weight.grad.numpy() == pytest.approx(slope.numpy(), abs=2e-4, rel=1e-3)

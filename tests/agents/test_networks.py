"""The compiled network against torch, which shares no code with it."""

import numpy as np
import pytest
import torch
from gymnasium import spaces

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.playing.decoding import evaluate
from dispatchgym.agents.playing.policy import Policy, PolicyMetadata
from dispatchgym.agents.training.gradients import Descent
from dispatchgym.agents.training.losses import STEP, PpoLoss, RegretLoss
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.agents.training.states import States, firsts_of, packed
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.records import records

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


def ppo_loss(log_probabilities, values):
    rng = np.random.default_rng(1)
    actions = log_probabilities.detach().add(torch.rand_like(log_probabilities) * 3).argmax(1)
    taken = log_probabilities[np.arange(STATES), actions]
    steps = records(
        STEP,
        STATES,
        action=actions.numpy(),
        log_probability=taken.detach().numpy() + rng.normal(0, 0.3, STATES),
        advantage=rng.normal(size=STATES),
        value=rng.normal(size=STATES),
        weight=rng.random(STATES) / 100,
    )
    before, advantages, targets, weights = (torch.tensor(steps[n].copy()) for n in STEP.names[1:])
    ratios = (taken - before).exp()
    gains = torch.minimum(ratios * advantages, ratios.clamp(0.8, 1.2) * advantages)
    entropies = -(log_probabilities.exp() * log_probabilities).sum(1)
    total = weights @ (0.5 * (values - targets) ** 2 - gains - 0.1 * entropies)
    return PpoLoss(steps, 0.2, 0.1, 0.5), total


def regret_loss(log_probabilities, values):
    regrets = torch.randn(STATES, CANDIDATES)
    total = (log_probabilities.exp() * (regrets + 0.1 * log_probabilities)).sum() / 100
    return RegretLoss(regrets.numpy(), 0.01, 0.1), total + 0 * values.sum()


@pytest.mark.parametrize("make_loss", [ppo_loss, regret_loss])
@pytest.mark.parametrize(("threads", "in_torch"), [(1, False), (2, False), (1, True)])
def test_the_gradient_is_that_of_autograd(policy, states, make_loss, threads, in_torch):
    (observations, counts), rows = states, np.arange(STATES)
    logits, values = policy.network(torch.tensor(observations))
    loss, total = make_loss(logits.log_softmax(1), values[:, 0])
    weights = list(policy.parameters())
    expected = torch.autograd.grad(total, weights)
    if in_torch:  # as a user's network
        policy.network = torch.nn.Sequential(policy.network)
    layout = Layout(("o",) * OVERALL, ("c",) * FEATURES, CANDIDATES)
    kept = States(packed(layout, observations, counts, rows), firsts_of(layout, counts), counts)
    descent = Descent(policy, Rollouts(None, 0, threads), layout)
    for _ in range(2):  # the second time on used scratch space
        descent.differentiate(kept, rows, loss)
        for weight, slope in zip(weights, expected, strict=True):
            assert weight.grad.numpy() == pytest.approx(slope.numpy(), abs=2e-4, rel=1e-3)

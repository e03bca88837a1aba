"""The painted body store's methods."""

from dispatchgym.baselines.method import RANDOM, Method, follow_ranking
from dispatchgym.baselines.pbs.dedicated_lanes import dedicated_lanes
from dispatchgym.baselines.pbs.mode_anneal import mode_anneal
from dispatchgym.baselines.pbs.rules import mode_greedy, straight

METHODS = {
    "random": RANDOM,
    "straight": Method("everything through the home lane, in order", straight),
    "mode-greedy": Method("published: returns bodies that spoil the last three", mode_greedy),
    "mode-anneal": Method("published: anneals each body's lane and returns", mode_anneal),
    "dedicated-lanes": Method("published: two lanes for each kind (free rules)", dedicated_lanes),
    "greedy": Method("the best forecast after draining the store", follow_ranking),
}

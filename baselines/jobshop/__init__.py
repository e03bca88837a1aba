"""The job shop's methods."""

from dispatchgym.baselines.jobshop.rules import Priority, by_priority
from dispatchgym.baselines.method import RANDOM, Method, follow_ranking

METHODS = {
    "random": RANDOM,
    "fifo": Method("the job that has waited longest", by_priority(Priority.FIFO)),
    "spt": Method("the shortest operation", by_priority(Priority.SPT)),
    "mwkr": Method("the job with the most work left", by_priority(Priority.MWKR)),
    "mor": Method("the job with the most operations left", by_priority(Priority.MOR)),
    "greedy": Method("weighs start time, machine prices and work left", follow_ranking),
}

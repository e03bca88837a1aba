"""The job shop's methods."""

from functools import partial

from dispatchgym.baselines.jobshop import searches
from dispatchgym.baselines.jobshop.exact import exact
from dispatchgym.baselines.jobshop.published import priority_sampling, two_string_ga
from dispatchgym.baselines.jobshop.queues import greedy
from dispatchgym.baselines.jobshop.rules import Priority, by_priority
from dispatchgym.baselines.jobshop.streams import follower_or, with_online_rules
from dispatchgym.baselines.method import ALL_CORES, RANDOM, Method, Search
from dispatchgym.baselines.search.portfolio import from_greedy
from dispatchgym.baselines.shop_floor_follower import ShopFloorFollower

_improving = partial(from_greedy, greedy=greedy)

FOLLOWER = follower_or(ShopFloorFollower)
METHODS = {
    "random": RANDOM,
    "fifo": Method("the job that has waited longest", by_priority(Priority.FIFO)),
    "spt": Method("the shortest operation", by_priority(Priority.SPT)),
    "mwkr": Method("the job with the most work left", by_priority(Priority.MWKR)),
    "mor": Method("the job with the most operations left", by_priority(Priority.MOR)),
    "edd": Method("the earliest due date", by_priority(Priority.EDD)),
    "wspt": Method("the most weight for its time", by_priority(Priority.WSPT)),
    "slack": Method("the job with the least time to spare", by_priority(Priority.SLACK)),
    "atc": Method("apparent tardiness cost: wspt, less for slack", by_priority(Priority.ATC)),
    "atcs": Method("atc, less for a changeover", by_priority(Priority.ATCS)),
    "greedy": Method("weighs start time, machine prices, work left and urgency", greedy),
    "priority-sampling": Search("published: the best of many random draws", priority_sampling),
    "two-string-ga": Search("published: a plain genetic algorithm", two_string_ga),
    "sa": Search("annealing on critical operations", _improving(searches.sa)),
    "tabu": Search("tabu search on critical operations", _improving(searches.tabu)),
    "ga": Search("a genetic search whose children get a local search", _improving(searches.ga)),
    "beam": Search("beam search around greedy", _improving(searches.beam)),
    "exact": Search("CP-SAT, with a bound", _improving(exact), cores=ALL_CORES),
    "auto": Search(
        "the best search for the size, on two cores",
        _improving(searches.auto, searches.auto),
        cores=2,
    ),
}
METHODS = with_online_rules(METHODS, FOLLOWER)

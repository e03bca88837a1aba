"""The parallel lines' methods."""

from functools import partial

from dispatchgym.baselines.lines import searches
from dispatchgym.baselines.lines.cyclic import cyclic
from dispatchgym.baselines.lines.exact import exact
from dispatchgym.baselines.lines.random_dispatch import random_dispatch
from dispatchgym.baselines.lines.rules import Priority, by_priority
from dispatchgym.baselines.lines.size_rule import size_rule
from dispatchgym.baselines.lines.virtual_list import vtr_tabu, vvt
from dispatchgym.baselines.lines.weekly_anneal import weekly_anneal
from dispatchgym.baselines.method import ALL_CORES, RANDOM, Method, Search, follow_ranking
from dispatchgym.baselines.search.portfolio import from_greedy
from dispatchgym.baselines.shop_floor_follower import ShopFloorFollower

FOLLOWER = ShopFloorFollower
METHODS = {
    "random": RANDOM,
    "fcfs": Method("the earliest release", partial(by_priority, Priority.FCFS)),
    "edd": Method("the earliest due date", partial(by_priority, Priority.EDD)),
    "wspt": Method("the most weight per unit of time", partial(by_priority, Priority.WSPT)),
    "slack": Method("the least slack", partial(by_priority, Priority.SLACK)),
    "atc": Method("apparent tardiness cost", partial(by_priority, Priority.ATC)),
    "atcs": Method("apparent tardiness cost with setups", partial(by_priority, Priority.ATCS)),
    "greedy": Method("a rule fitted to each objective", follow_ranking),
    "size-rule": Method("published: large orders to the fast line", size_rule),
    "weekly-anneal": Search("published: anneals each week, then joins them", weekly_anneal),
    "cyc-atc": Search(
        "published: moves costly orders, re-sorts by atc", partial(cyclic, Priority.ATC)
    ),
    "cyc-atcs": Search("published: the same with atcs", partial(cyclic, Priority.ATCS)),
    "cyc-tabu": Search("published: the same with tabu search", partial(cyclic, None)),
    "vtr-tabu": Search("published: tabu search on the dispatch order", vtr_tabu),
    "vvt": Search("published: vtr-tabu with restarts", vvt),
    "random-dispatch": Search("published: the best of 4000 random plans", random_dispatch),
    "sa": Search("annealing with block moves and swaps", from_greedy(searches.LOCAL.sa)),
    "tabu": Search("tabu search with the same moves", from_greedy(searches.LOCAL.tabu)),
    "ga": Search("a genetic search whose children are annealed", from_greedy(searches.LOCAL.ga)),
    "beam": Search("beam search around greedy", from_greedy(searches.beam)),
    "exact": Search("a flow or circuit model, with a bound", from_greedy(exact), cores=ALL_CORES),
    "auto": Search(
        "the best search for the instance, on two cores",
        from_greedy(searches.auto, searches.second_opinion),
        cores=2,
    ),
}

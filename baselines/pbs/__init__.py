"""The painted body store's methods."""

from dispatchgym.baselines.method import RANDOM, Method, Search, follow_ranking
from dispatchgym.baselines.pbs import searches
from dispatchgym.baselines.pbs.dedicated_lanes import dedicated_lanes
from dispatchgym.baselines.pbs.mode_anneal import mode_anneal
from dispatchgym.baselines.pbs.rules import mode_greedy, straight
from dispatchgym.baselines.pbs.wishes import StoreFollower
from dispatchgym.baselines.search.portfolio import Improve, from_greedy, in_turn


def guided_auto(first_beam: Improve = searches.beam) -> Search:
    """The baselines know no policy, so the method registry passes in the guided beam."""
    workers = (
        in_turn(first_beam, 0.65, searches.LOCAL.polish),
        in_turn(searches.beam, 0.2, searches.LOCAL.sa),
    )
    return Search("beam search and annealing, on two cores", from_greedy(*workers), cores=2)


FOLLOWER = StoreFollower
METHODS = {
    "random": RANDOM,
    "straight": Method("everything through the home lane, in order", straight),
    "mode-greedy": Method("published: returns bodies that spoil the last three", mode_greedy),
    "mode-anneal": Search("published: anneals each body's lane and returns", mode_anneal),
    "dedicated-lanes": Method("published: two lanes for each kind (free rules)", dedicated_lanes),
    "greedy": Method("the best forecast after draining the store", follow_ranking),
    "sa": Search("annealing on each body's wishes", from_greedy(searches.LOCAL.sa)),
    "tabu": Search("tabu search on each body's wishes", from_greedy(searches.LOCAL.tabu)),
    "ga": Search("a genetic search whose children are annealed", from_greedy(searches.LOCAL.ga)),
    "beam": Search("beam search on the drained forecast", from_greedy(searches.beam)),
    "auto": guided_auto(),
}

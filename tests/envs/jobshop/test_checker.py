import pytest

from dispatchgym import BrokenRuleError
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.envs.jobshop.checker import check
from dispatchgym.envs.jobshop.instance import ShopSettings

SHOP = JobShop.from_jobs(
    [[{"A": 2, "B": 3}, {"B": 2}, {"C": 1}], [{"A": 4}]], stages=[[1, 2, 2], [1]]
)
GOOD = [(1, 1, "A", 0, 2), (1, 2, "B", 3, 5), (1, 3, "C", 2, 3), (2, 1, "A", 2, 6)]


def score(rows, **settings):
    keys = ("job", "operation", "machine", "start", "end")
    operations = [dict(zip(keys, row, strict=True)) for row in rows]
    return check(SHOP, ShopSettings.parse(settings), {"operations": operations})


def test_operations_of_one_stage_may_go_in_any_order():
    assert score(GOOD, rush=1).components == {
        "makespan": 6,
        "weighted-tardiness": 0,
        "late-jobs": 0,
        "max-tardiness": 0,
        "flow-time": 5 + 6,
        "rush_completion": 5,
    }


@pytest.mark.parametrize(
    ("place", "row", "rule"),
    [
        (3, (2, 1, "A", 1, 5), "machine A does two things at time 1"),
        (2, (1, 3, "C", 4, 5), "job 1 does two things at time 4"),
        (2, (1, 3, "C", 0, 1), "before operation 1 of an earlier stage ends"),
        (3, (2, 1, "B", 6, 10), "cannot run on machine B"),
        (3, (2, 1, "A", 2, 5), "takes 4 on machine A"),
        (3, (2, 1, "A", -4, 0), "before time 0"),
        (3, (2, 2, "A", 2, 6), "job 2 operation 2 does not exist"),
        (3, GOOD[0], "scheduled twice"),
        (3, None, "job 2 operation 1 is not scheduled"),
    ],
)
def test_each_broken_rule_is_named(place, row, rule):
    with pytest.raises(BrokenRuleError, match=rule):
        score(filter(None, [*GOOD[:place], row, *GOOD[place + 1 :]]))

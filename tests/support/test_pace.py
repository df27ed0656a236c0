from types import SimpleNamespace

import pytest

from corridor.runs import cost
from corridor.support import pace
from tests.builders import make_plan


def test_work_counts_at_its_best():
    clock = SimpleNamespace(now_s=0.0, calls=0)

    def work():
        clock.calls += 1
        # Another program holds up two calls in three.
        clock.now_s += 2 * (5 if clock.calls % 3 else 1)

    assert pace.best_s(work, clock=lambda: clock.now_s) == 2


def test_a_machine_that_is_twice_as_slow_expects_twice_the_time(town, monkeypatch):
    plan, costs = make_plan(town.scenario()), []
    for slowness in (1, 2):
        monkeypatch.setattr(cost, "slowness", lambda own=slowness: own)
        costs.append([cost.cost_of_whole(plan).time_s, cost.cost_of_tiles([plan], 8, 2).time_s])
    assert costs[1] == pytest.approx([2 * own for own in costs[0]])

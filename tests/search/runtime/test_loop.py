import os
import signal
import sys

import numpy as np
import pytest
import truth
from cases import tiny_pod_location

import rmfs_gpu
from rmfs_gpu.search.cooling import Cooling
from rmfs_gpu.search.memetic import diverse_best

pytestmark = pytest.mark.xdist_group("pod_location")
PROBLEM = tiny_pod_location(0)


def test_stops_after_the_iterations():
    result = rmfs_gpu.solve(PROBLEM, iterations=7)
    assert (result.stop_reason, result.iterations) == ("iterations", 7)


def test_stops_at_the_time_limit():
    assert rmfs_gpu.solve(PROBLEM, time_limit=0.05).stop_reason == "time_limit"


def test_stops_when_it_stalls():
    seen = []
    result = rmfs_gpu.solve(PROBLEM, stall=9, callback=lambda p: seen.append(p.objective))
    assert result.stop_reason == "stall"
    assert seen.count(seen[-1]) == 10


def test_stops_at_a_target_only_when_it_is_reached():
    optimum = truth.optimum(PROBLEM)
    assert rmfs_gpu.solve(PROBLEM, target=optimum, iterations=500).stop_reason == "target"
    missed = rmfs_gpu.solve(PROBLEM, target=optimum * (1 - 1e-9), iterations=30)
    assert missed.stop_reason == "iterations"


def test_stops_when_the_bound_is_met():
    zeros = np.zeros((6, 6))
    problem = rmfs_gpu.PodLocation(
        [3, 1, 2, 5, 4], zeros[:5, :5], [6, 1, 2, 3, 4, 5], zeros, (1, 1)
    )
    result = rmfs_gpu.solve(problem, iterations=50)
    assert (result.stop_reason, result.objective, result.gap) == ("optimal", 35, 0)


def test_a_callback_can_stop_the_search():
    result = rmfs_gpu.solve(PROBLEM, iterations=50, callback=lambda p: p.iteration == 3)
    assert (result.stop_reason, result.iterations) == ("callback", 3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_returns_the_best_so_far_and_the_handler_is_restored(number):
    before = signal.getsignal(number)

    def interrupt(progress):
        if progress.iteration == 2:
            os.kill(os.getpid(), number)

    result = rmfs_gpu.solve(PROBLEM, iterations=10_000, callback=interrupt)
    assert result.stop_reason == "interrupted"
    assert result.objective == pytest.approx(truth.score(PROBLEM, result.solution))
    assert signal.getsignal(number) is before


def test_progress_is_plain_lines_in_a_log_and_a_bar_on_a_terminal(capsys, monkeypatch):
    rmfs_gpu.solve(PROBLEM, iterations=2, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err[:8] == "memetic:"
    assert "\x1b" not in err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    rmfs_gpu.solve(PROBLEM, iterations=2, progress=True)
    assert "\x1b[" in capsys.readouterr().err


def test_alns_counts_each_use_of_its_operators():
    operators = rmfs_gpu.solve(PROBLEM, "alns", iterations=90).statistics["operators"]
    totals = []
    for family in "destroy", "repair":
        own = [counts for name, counts in operators.items() if name.startswith(family)]
        total = {key: sum(counts[key] for counts in own) for key in own[0] if key != "weight"}
        totals.append(total)
        assert total["uses"] == 90
        assert min(counts["uses"] for counts in own) > 0
        assert 0 < total["new_best"] <= total["improved"]
        assert total["improved"] < total["improved"] + total["accepted_worse"] < total["parts"]
        assert len({counts["weight"] for counts in own}) > 1
    assert totals[0] == totals[1], "each iteration counts for one operator of each family"


def test_an_alns_weight_moves_from_1_towards_its_operators_mean_score():
    solver = rmfs_gpu.ALNS(reaction=0.25, best_score=30, better_score=7, accepted_score=2)
    operators = rmfs_gpu.solve(PROBLEM, solver, iterations=1).statistics["operators"].values()
    used = [counts for counts in operators if counts["uses"]]
    assert len(used) == 2
    for counts in used:
        score = (30 if counts["new_best"] else 7) * counts["improved"] + 2 * counts[
            "accepted_worse"
        ]
        assert score > 0
        assert counts["weight"] == pytest.approx(0.75 + 0.25 * score / counts["parts"])
    assert {counts["weight"] for counts in operators if not counts["uses"]} == {1}


def test_the_memetic_algorithm_breeds_generations():
    result = rmfs_gpu.solve(PROBLEM, rmfs_gpu.Memetic(generation_length=4), iterations=13)
    assert result.statistics["generations"] == 4


def test_a_clone_survives_only_after_all_that_differ():
    traits = np.array([[1, 2, 3, 4], [1, 2, 3, 4], [4, 3, 2, 1], [1, 2, 4, 3]])
    cost = np.array([1.0, 2.0, 9.0, 3.0], np.float32)
    assert diverse_best(cost, traits, 3, 0.1).tolist() == [0, 3, 2]
    assert diverse_best(cost, traits, 3, 0.6).tolist() == [0, 2, 1]


def test_cooling_ends_with_the_budget_or_with_patience():
    hurried, patient = Cooling(1000), Cooling(2)
    assert [hurried.cooling_step(done).phase for done in (0.25, 0.5, 1)] == [
        (share, True) for share in (0.25, 0.5, 1)
    ]
    assert [patient.cooling_step(0) for _ in range(3)] == [
        ((0.5, False), False),
        ((1, False), False),
        ((0.5, False), True),
    ]


def test_a_run_that_cannot_restart_yet_anneals_again():
    cooling = Cooling(2)
    steps = [cooling.cooling_step(0, may_restart) for may_restart in [False] * 4 + [True]]
    assert [step.phase.share for step in steps] == [0.5, 1, 0.5, 1, 0.5]
    assert [step.new_run for step in steps] == [False, False, False, False, True]

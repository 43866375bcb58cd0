import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
import truth
from cases import TINY

from rmfs_gpu import load_instance, save_instance
from rmfs_gpu.cli.config import compose
from rmfs_gpu.io.results.instances import load_solution
from rmfs_gpu.options.commands import COMMANDS
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.solvers import SOLVERS

QUICK = "solve solver=annealing progress=false"


def summary(folder="solution"):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.parametrize("name", [pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in TINY])
def test_an_instance_file_is_solved_and_resumed(rmfs, name):
    problem = TINY[name](0)
    save_instance(problem, "a.npz")
    assert rmfs(f"{QUICK} instance=a.npz iterations=30")[0] == 0
    solution = load_solution(problem, Path("solution"))
    assert summary()["objective"] == pytest.approx(truth.score(problem, solution))
    assert rmfs(f"{QUICK} instance=a.npz iterations=0 initial=solution out=again")[0] == 0
    assert summary("again")["objective"] == summary()["objective"]
    assert "is an input" in rmfs(f"{QUICK} instance=a.npz initial=solution")[2]


@pytest.mark.parametrize("name", PROBLEMS)
def test_generate_writes_what_the_generator_makes(rmfs, name):
    assert rmfs(f"generate problem={name} seed=3 out=made")[0] == 0
    assert load_instance("made").bound() == PROBLEMS[name].generate(seed=3).bound()
    assert load_instance("made").bound() != PROBLEMS[name].generate(seed=4).bound()


@pytest.fixture
def tables(write):
    write("orders.csv", "order,sku,qty\n1,a,1\n1,c,1\n2,b,3\n2,d,1\n3,b,1\n")
    write(
        "floor.csv", "id,kind,x,y\nP,pick,0,0\nfar,storage,0,9\nnear,storage,0,1\nmid,storage,0,4\n"
    )
    return f"{QUICK} orders=orders.csv iterations=10"


def test_replenishment_from_tables(rmfs, write, tables):
    write("stock.csv", "pod,slot,sku\nP1,top,a\nP1,low,\nP2,top,\nP2,mid,b\nP2,low,b\n")
    assert rmfs(f"{tables} stock=stock.csv")[0] == 0
    expected = "pod,slot,sku\nP1,top,a\nP1,low,c\nP2,top,d\nP2,mid,b\nP2,low,b\n"
    assert Path("solution/slots.csv").read_text() == expected
    assert summary()["objective"] == 1 + 1 / 2


def test_pod_location_from_tables(rmfs, write, tables):
    write("stock.csv", "pod,slot,sku,qty\nA,1,a,1\nA,2,c,1\nA,3,b,1\nB,1,b,2\nB,2,d,1\n")
    assert rmfs(f"{tables} problem=pod_location stock=stock.csv layout=floor.csv")[0] == 0
    assert Path("solution/pods.csv").read_text().split()[1:] == ["A,near,0,1,3", "B,mid,0,4,1"]
    assert summary()["objective"] == pytest.approx(0.7 * (3 + 4) + 0.3 * 3)


def test_a_slot_that_has_run_out_is_refilled_and_outdated_tables_go(rmfs, write, tables):
    write("stock.csv", "pod,slot,sku,qty\nP,1,a,5\nP,2,b,0\nQ,1,b,5\nQ,2,d,1\n")
    assert rmfs("solve problem=grouping orders=orders.csv solver=kim")[0] == 0
    assert rmfs("solve orders=orders.csv stock=stock.csv solver=exact")[0] == 0
    assert "P,2,c" in Path("solution/slots.csv").read_text()
    assert not Path("solution/groups.csv").exists()


def test_joint_from_tables(rmfs, tables):
    sizes = "problem.pods=2 problem.slots_per_pod=2"
    assert rmfs(f"{tables} problem=joint layout=floor.csv {sizes}")[0] == 0
    assert summary()["objective"] == 1 + 1 + 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("problem=packing", "unknown problem 'packing'"),
        ("problem.skus=9000", "too few slots"),
        ("solver=ga solver.elite=7", "solver.elite must be between 0 and 1"),
        ("solver.elite=0.2", "choose a solver=NAME that has it"),
        ("solver=relaxation", "does not suit replenishment"),
        ("instance=none.npz", "no such file"),
        ("instance=a.npz problem=joint", "is a replenishment instance, but problem=joint"),
        ("instance=a.npz problem.pods=3", "problem.pods would be ignored"),
        ("problem=joint orders=a.csv problem.aisles=2", "problem.aisles would be ignored"),
        ("floor.aisles=2", "floor.aisles would be ignored"),
        ("orders=a.csv orders=b.csv", "orders is given twice"),
        ("stock=a.csv", "give the order log"),
    ],
)
def test_bad_options_exit_2(rmfs, options, message):
    save_instance(TINY["replenishment"](0), "a.npz")
    status, _, err = rmfs(f"solve {options}")
    assert status == 2
    assert message in err
    assert not Path("solution").exists()


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solvers_config_mirrors_its_settings(name):
    assert compose("solve", {"solver": name})["solver"] == {
        "name": name,
        **dataclasses.asdict(SOLVERS[name]()),
    }


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problems_config_mirrors_its_generator(name):
    config = compose("generate", {"problem": name})["problem"] | {"seed": 0}
    for key, parameter in inspect.signature(PROBLEMS[name].generate).parameters.items():
        assert json.dumps(config[key]) == json.dumps(parameter.default)


def test_help_lists_the_options_without_importing_jax():
    script = f"""if True:
        import sys
        from rmfs_gpu.cli.main import main
        assert not any(main([*command, "--help"]) for command in [[], *zip({list(COMMANDS)})])
        assert not {{"jax", "numpy"}} & set(sys.modules)
    """
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    for option in b"holdout=0.2", b"columns.sku=null", b"solver.reaction=0.1", b"problem.sigma=0.7":
        assert option in shown

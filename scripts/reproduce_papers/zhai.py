"""Zhai and Wang (2024), tables 4, 5 and A2: instances 6, 10, 13 and 20."""

from runs import DEFAULT, Runner
from tables import percent_over, spread, table

from rmfs_gpu import PodLocation

OPTIONS = ("orders", "pods", "locations", "mean_heat", "mean_relevance")
SMALL = {  # by the options above: the memetic algorithm, the IPGA and Benders
    (89, 19, 25, 2.6, 0.9): (755.1, 775.3, 755.1),
    (201, 40, 52, 3.2, 1.1): (2904, 2967.13, 2933.5),
}
LARGE = {  # the paper does not run Benders on these
    (2346, 107, 138, 21.6, 0.9): (44934.2, 46734.5),
    (9537, 416, 503, 24.3, 1.2): (738218.8, 756478.1),
}
LIMITS = {"zhai_memetic": None, "ipga": None, DEFAULT: 2}
SMALL_LIMITS = LIMITS | {"benders": 4}


def tables(runner: Runner) -> dict[str, str]:
    rows = []
    for published, limits in (SMALL, SMALL_LIMITS), (LARGE, LIMITS):
        instances = [
            dict(zip(OPTIONS, size, strict=True), probabilities="uniform") for size in published
        ]
        results = runner.compare(PodLocation, instances, limits)
        for (size, (memetic, *rivals)), runs in zip(published.items(), results, strict=True):
            base = runs["zhai_memetic"].objective
            row = [size[1], f"{memetic:,.0f}", spread(base, 0)]
            for solver, figure in zip(("ipga", "benders"), rivals, strict=False):
                row.append(f"{100 * (figure / memetic - 1):.1f}")
                row.append(percent_over(runs[solver].objective, base))
            row += [] if "benders" in limits else ["", ""]
            rows.append([*row, percent_over(runs[DEFAULT].objective, base)])
    header = ["Pods", "Memetic, paper", "`zhai_memetic`", "IPGA, paper, %", "`ipga`, %"]
    header += ["Benders, paper, %", "`benders`, %", "Default, %"]
    return {"zhai": table(header, rows, runner.caption(SMALL_LIMITS))}

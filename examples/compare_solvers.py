"""Groups SKUs by your own baskets: with the paper's heuristic, by annealing, and exactly."""

import rmfs_gpu

baskets = [
    ["tea", "mug"],
    ["tea", "mug", "spoon"],
    ["tea", "honey"],
    ["tea", "honey", "mug"],
    ["mug", "spoon"],
    ["candle", "matches"],
]
names = sorted({sku for basket in baskets for sku in basket})
numbered = [[names.index(sku) for sku in basket] for basket in baskets]
problem = rmfs_gpu.Grouping(rmfs_gpu.co_orders(numbered), group_size=2)

results = {
    "kim": rmfs_gpu.solve(problem, "kim"),
    "annealing": rmfs_gpu.solve(problem, rmfs_gpu.Annealing(population=4), iterations=50),
    "exact": rmfs_gpu.solve(problem, "exact"),
}
for solver, result in results.items():
    pods = {}
    for name, centroid in zip(names, result.solution, strict=True):
        pods.setdefault(centroid, []).append(name)
    print(f"{solver}: {result.objective:g} co-orders within pods, {list(pods.values())}")

# @package _global_
# the constructive heuristic against HiGHS (Kim et al., tables I and II)
hydra:
  sweeper:
    params:
      problem: grouping
      problem.skus: 10,20,30,40,50,100
      problem.group_size: 2,3,4,5
      solver: auto,kim,exact
      seed: range(5)

# @package _global_
# scheduling against the SKUs in a pod (Zhen et al., section 5.3.4)
hydra:
  sweeper:
    params:
      problem: scheduling
      problem.group: ISG5,ISG6
      problem.least_skus_per_pod: 1,6,12,18,24
      time_limit: 20
      seed: range(20)

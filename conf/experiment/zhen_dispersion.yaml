# @package _global_
# scheduling against the pods of a SKU (Zhen et al., section 5.3.5)
hydra:
  sweeper:
    params:
      problem: scheduling
      problem.group: ISG5,ISG6
      problem.pods_per_sku: 6,12,15,16
      time_limit: 20
      seed: range(20)

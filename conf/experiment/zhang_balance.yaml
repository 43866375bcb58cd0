# @package _global_
# the limit on aisle workloads (Zhang et al., section 5.3)
hydra:
  sweeper:
    params:
      problem: joint
      problem.skus: 250
      problem.pods: 200
      problem.locations: 240
      problem.orders: 500
      problem.sigma: 0,0.5,0.55,0.6,0.65,0.7
      solver: auto,iga
      seed: range(5)

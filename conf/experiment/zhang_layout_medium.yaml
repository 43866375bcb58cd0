# @package _global_
# the shape of a floor of 240 locations (Zhang et al., section 5.3)
hydra:
  sweeper:
    params:
      problem: joint
      problem.skus: 250
      problem.pods: 200
      problem.locations: 240
      problem.orders: 500
      problem.aisles: 3,5,7,9,11
      solver: auto,iga
      seed: range(5)

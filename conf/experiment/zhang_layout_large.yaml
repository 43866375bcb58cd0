# @package _global_
# the shape of a floor of 480 locations (Zhang et al., section 5.3)
hydra:
  sweeper:
    params:
      problem: joint
      problem.skus: 500
      problem.pods: 400
      problem.locations: 480
      problem.orders: 1500
      problem.aisles: 3,5,7,9,11,13,16
      solver: auto,iga
      seed: range(5)

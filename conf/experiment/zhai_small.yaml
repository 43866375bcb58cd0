# @package _global_
# pod location at the size of instance 10 (Zhai and Wang, table 4)
hydra:
  sweeper:
    params:
      problem: pod_location
      problem.pods: 40
      problem.locations: 52
      problem.orders: 201
      problem.probabilities: uniform
      problem.mean_heat: 3.2
      problem.mean_relevance: 1.1
      solver: auto,exact,benders,zhai_memetic,ipga
      seed: range(5)

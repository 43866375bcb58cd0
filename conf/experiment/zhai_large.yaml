# @package _global_
# pod location at sizes from table 5, with its average heat and relevance (Zhai and Wang)
hydra:
  sweeper:
    params:
      problem: pod_location
      problem.pods: 53,107,205,416,774,1359
      problem.probabilities: uniform
      problem.mean_heat: 21.8
      problem.mean_relevance: 1.1
      solver: auto,zhai_memetic,ipga
      seed: range(5)

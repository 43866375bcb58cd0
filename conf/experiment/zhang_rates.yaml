# @package _global_
# the IGA's crossover and mutation rates (Zhang et al., figure 7)
hydra:
  sweeper:
    params:
      problem: joint
      problem.skus: 20
      problem.pods: 10
      problem.locations: 16
      problem.aisles: 3
      problem.orders: 500
      solver: iga
      solver.crossover: 0.2,0.4,0.6,0.8
      solver.mutation: 0.05,0.1,0.15,0.2
      seed: range(5)

# @package _global_
# scheduling against the number of stations (Zhen et al., section 5.3.3)
hydra:
  sweeper:
    params:
      problem: scheduling
      problem.group: ISG6
      problem.stations: range(4,15,2)
      time_limit: 20
      seed: range(20)

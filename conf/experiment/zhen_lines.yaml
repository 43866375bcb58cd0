# @package _global_
# scheduling against the lines of an order (Zhen et al., section 5.3.1)
hydra:
  sweeper:
    params:
      problem: scheduling
      problem.group: ISG5,ISG6
      problem.lines: 1,2,3,4,5
      time_limit: 20
      seed: range(20)

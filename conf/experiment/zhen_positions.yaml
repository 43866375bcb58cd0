# @package _global_
# scheduling against the stations' positions (Zhen et al., section 5.3.2)
hydra:
  sweeper:
    params:
      problem: scheduling
      problem.group: ISG5,ISG6
      problem.layout: one_long_side,three_sides,two_long_sides,one_short_side,two_short_sides
      time_limit: 20
      seed: range(20)

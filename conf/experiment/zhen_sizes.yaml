# @package _global_
# scheduling against the shares of SKU sizes (Zhen et al., section 5.3.1)
hydra:
  sweeper:
    params:
      problem: scheduling
      problem.group: ISG5,ISG6
      problem.size_shares: '[1,0,0],[0.7,0.2,0.1],[0.5,0.3,0.2],[0.2,0.3,0.5],[0,0,1]'
      time_limit: 20
      seed: range(20)

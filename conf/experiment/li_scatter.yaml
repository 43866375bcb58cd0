# @package _global_
# replenishment at scatter levels 1 to 5 (Li et al., figure 8)
hydra:
  sweeper:
    params:
      problem: replenishment
      problem.correlations: mean_of_two
      problem.pods: 500
      problem.skus: 2500,1250,833,625,500
      solver: auto,li_alns,avns,rnd,lcs,ds,cbs
      seed: range(5)

# @package _global_
# replenishment against the number of pods (Li et al., figure 6)
hydra:
  sweeper:
    params:
      problem: replenishment
      problem.correlations: mean_of_two
      problem.skus: 1000
      problem.pods: range(200,1001,200)
      solver: auto,li_alns,avns,rnd,lcs,ds,cbs
      seed: range(5)

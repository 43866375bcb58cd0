# @package _global_
# replenishment against the slots of a pod (Li et al., figure 7)
hydra:
  sweeper:
    params:
      problem: replenishment
      problem.correlations: mean_of_two
      problem.skus: 1000
      problem.pods: 500
      problem.slots_per_pod: range(2,11,2)
      solver: auto,li_alns,avns,rnd,lcs,ds,cbs
      seed: range(5)

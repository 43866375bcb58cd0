# @package _global_
# the three orders in which SKUs become centroids (Kim et al., figures 3 to 6)
hydra:
  sweeper:
    params:
      problem: grouping
      problem.skus: 50,100,200,300,400,500
      problem.group_size: 2,5,10,20,25
      solver: kim
      solver.ordering: demand,mean,largest
      seed: range(5)

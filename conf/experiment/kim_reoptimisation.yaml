# @package _global_
# reoptimising against starting afresh (Kim et al., table V)
hydra:
  sweeper:
    params:
      problem: grouping
      problem.skus: 10,20,30,40,50,100,200,300,400,500
      problem.changed: true
      solver: auto,kim,kim_reoptimise
      seed: range(5)

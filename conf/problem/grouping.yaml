# group the SKUs around centroids, one group a pod (Kim et al. 2020)
name: grouping
skus: 100  # generated
group_size: 5  # the most SKUs in a group
changed: false  # let the generated similarities drift, for solver=kim_reoptimise
seed: null  # of the generator; by default the seed of the run

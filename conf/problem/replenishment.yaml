# fill the empty slots so that correlated SKUs share pods (Li et al. 2024)
name: replenishment
skus: 500  # generated
pods: 500  # generated
slots_per_pod: 5  # generated
empty_share: 0.25  # of the generated slots; 1 is an empty warehouse
most_empty: 1000  # caps the empty slots, unless all are empty; null for no cap
correlations: null  # generated: uniform by default, or mean_of_two, which fits the paper's tables
paired: false  # a pair earns once for each copy of the scarcer SKU in a pod (equation 21)
seed: null  # of the generator; by default the seed of the run
correlation: jaccard  # from an order log: jaccard or co_orders
partners: 200  # from an order log: the best partners kept for each SKU; null keeps all

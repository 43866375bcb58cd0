# choose pod contents, places and picks together, with aisle workloads (Zhang et al. 2024)
name: joint
skus: 250  # generated
pods: 200  # generated, or to be filled from an order log
slots_per_pod: 8  # of every pod
orders: 500  # generated, of one to three lines each
batch: 5  # generated orders that are picked as one
locations: null  # generated; by default a fifth more than the pods
aisles: null  # generated; by default the floor is about square
stations: 1  # generated
sigma: 0.7  # the busiest aisle may have 1 / sigma times the mean load; 0 sets no limit
delta: 0.25  # beyond the limit, this times the range of the aisle loads is added
hard_limit: false  # make the limit a rule
seed: null  # of the generator; by default the seed of the run

# place the pods for the least loaded and empty travel (Zhai and Wang 2024)
name: pod_location
pods: 100  # generated
locations: null  # by default a fifth more than the pods; of a layout, the nearest, by default half more
orders: null  # generated; by default 20 for each pod
aisles: null  # generated; by default the floor is about square
stations: null  # generated; by default one for every three aisles
weights: [0.7, 0.3]  # of loaded and of empty travel
probabilities: null  # of the generated orders: certain by default, or uniform
mean_heat: null  # scales the generated heat; the paper's is 24.3 at 416 pods
mean_relevance: null  # scales the generated relevance, over all pairs; the paper's is 1.2 at 416 pods
seed: null  # of the generator; by default the seed of the run
exact_orders: 500  # from an order log: the most orders whose fewest pods an integer program finds; null is all

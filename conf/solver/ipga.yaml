# for pod_location: Zhai's partheno-genetic algorithm
name: ipga
population: 150  # individuals
generations: 1000  # at most
elite: 0.4  # the share of parents that is kept
crossover: 0.9  # the chance of it
mutation: 0.1  # the chance of it
tenure: 10  # steps for which a swap is tabu; not used here
patience: 5  # generations without a better solution, after which it stops

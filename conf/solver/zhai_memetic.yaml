# for pod_location: Zhai's memetic algorithm, with stickiness and tabu search
name: zhai_memetic
population: 50  # individuals
generations: 100  # at most
elite: 0.4  # the share of parents that is kept
crossover: 0.9  # the chance of it
mutation: 0.1  # the chance of it
tenure: 10  # steps for which a swap is tabu
patience: 5  # generations without a better solution, after which it stops

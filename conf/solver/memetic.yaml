# a genetic algorithm whose children are annealed
name: memetic
population: null  # by default fitted to the instance and the device
tournament: 2  # entrants for each parent
crossover: 0.9  # the chance that a child has two parents
mutation: 0.2  # the chance that it is mutated
reheat: 0.8  # the hottest start for a child, from 0 (cold) to 1 (hot)
diversity: 0.1  # survivors differ in this share of their traits, where they can
generation_length: null  # iterations; by default fitted to the instance
selection: null  # how hard the last generation is resampled as it cools; by default 1, and 0 is off
partition: null  # the share of the budget that is left when HiGHS recombines pods; 0 is never

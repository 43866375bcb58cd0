# a genetic algorithm
name: ga
population: null  # by default fitted to the instance and the device
tournament: 3  # entrants for each parent
crossover: 0.5  # the chance that a child has two parents
mutation: 0.9  # the chance that it is mutated
elite: 0.1  # the share of parents that replace the worst children
local_search: null  # rounds of it for each child; by default 2, and 0 is none

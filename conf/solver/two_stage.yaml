# for joint: contents by relevance, then picks and places
name: two_stage
population: 50  # individuals
tournament: 2  # entrants for each parent
crossover: 0.8  # the chance that a child has two parents
mutation: 0.2  # the chance that it is mutated
elite: 0.2  # the share of parents that replace the worst children

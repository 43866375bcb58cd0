# What `rmfs tune` searches when it is given no range. Each new population size compiles anew.
annealing:
  population: choice(null, 1, 2, 4, 8)
memetic:
  population: choice(null, 4, 8, 16)
  crossover: interval(0, 1)
  mutation: interval(0, 1)
  reheat: interval(0.2, 1)
  diversity: interval(0, 0.5)
ga:
  crossover: interval(0, 1)
  mutation: interval(0.2, 1)
  elite: interval(0, 0.6)
alns:
  reaction: tag(log, interval(0.005, 0.5))
  accepted_score: interval(0, 20)
  exchange_interval: tag(log, interval(10, 5000))
relaxation:
  step_size: interval(0.05, 1)
  momentum: interval(0, 0.9)

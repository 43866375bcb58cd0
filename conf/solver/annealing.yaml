# independent annealing runs of the local search
name: annealing
population: null  # by default fitted to the instance and the device

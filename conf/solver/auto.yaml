# memetic, or annealing on a large instance
name: auto
population: null  # by default fitted to the instance and the device

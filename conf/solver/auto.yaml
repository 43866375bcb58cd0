# the best measured for the problem and its size
name: auto
population: null  # by default fitted to the instance and the device

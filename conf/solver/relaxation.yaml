# for pod_location: soft assignments, descended and rounded
name: relaxation
population: null  # by default fitted to the instance and the device
step_size: 0.3  # of the mirror descent, up to 1
momentum: 0.5  # of the mirror descent, below 1

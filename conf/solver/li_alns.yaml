# for replenishment: Li's sequential ALNS
name: li_alns
intervals: 120  # after each, the weights are updated
interval_length: 100  # iterations
start_temperature: 1.0  # of annealed acceptance
end_temperature: 0.001  # at which cooling stops
cooling: 0.998  # the factor on the temperature at each iteration
reaction: 0.1  # how fast a method's weight follows its score
best_score: 40.0  # for a new best solution
better_score: 20.0  # for a better one
accepted_score: 10.0  # for a worse one that was accepted

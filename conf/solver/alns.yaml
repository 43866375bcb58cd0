# adaptive large neighbourhood search, in many chains
name: alns
population: null  # by default fitted to the instance and the device
reaction: 0.1  # how fast an operator's weight follows its score
best_score: 40.0  # for improving a part when that gives a new best solution
better_score: 20.0  # for improving a part
accepted_score: 1.0  # for a worse part that was accepted
exchange_interval: 200  # iterations until the worst chain copies the leading one
local_search: null  # rounds of it after each repair; by default 2, and 0 is none

# for pod_location: Zhai's Benders matheuristic
name: benders
pool: 100  # best solutions, from which steady variables are found
fixed_share: 0.05  # of the variables, each time
fixings: 6  # at most; the bound is proven only before the first
patience: 5  # iterations without a better solution, before a fixing

# for grouping: Kim's constructive heuristic
name: kim
ordering: demand  # in which SKUs become centroids: demand, mean or largest similarity

# give orders to stations, pods to orders and robots to pods, for the shortest makespan (Zhen et al. 2023)
name: scheduling
group: ISG3  # generated: the paper's ISG1 (10 orders) to ISG6 (400 orders)
orders: null  # generated; by default the group's
stations: null  # likewise
skus: null  # likewise
pods: null  # likewise
robots: null  # generated; by default one for each pod
layout: one_long_side  # generated: or three_sides, two_long_sides, one_short_side, two_short_sides
lines: null  # generated, in every order; by default one to three
size_shares: [0.5, 0.3, 0.2]  # generated: of small, medium and large SKUs
least_skus_per_pod: 1  # generated; the most is 24
pods_per_sku: null  # generated, in place of least_skus_per_pod
handling_time: 5.0  # seconds for each SKU of a visit
most_stops: null  # the most stations on a pod's tour
speed: 1.0  # of the robots in metres a second, on a floor from tables
seed: null  # of the generator; by default the seed of the run

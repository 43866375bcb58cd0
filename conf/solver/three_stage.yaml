# for scheduling: clusters and pods, then stations and routes, then robots
name: three_stage
restarts: 20  # of the clustering of orders

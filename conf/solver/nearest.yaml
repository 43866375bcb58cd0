# for scheduling: each station calls the nearest pod that has a SKU it lacks
name: nearest
restarts: 20  # of the clustering of orders

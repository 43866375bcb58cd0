# for replenishment: Li's class-based storage
name: cbs
best_selling: 3  # a SKU with more slots than this is a best seller

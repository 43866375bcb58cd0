orders: null  # the orders to replay, plain or gzipped
stock: null  # a table (pod, slot, sku), such as a plan's slots.csv, or a plan's folder
placement: null  # a table (pod, location); by default the pods.csv beside a slots.csv
out: null  # a folder for summary.json; by default nothing is written
orders_format: auto  # lines (a table with a header), baskets (one order a line), or auto
columns:
  order_id: null  # the header of that column in the orders, if its name is an unusual one
  sku: null  # likewise
  quantity: null  # likewise; none ignores it
  time: null  # likewise; none takes the order of the rows instead
time_format: null  # such as %d.%m.%Y %H:%M, where the times are ambiguous
layout: null  # the floor: a table (id, kind, x, y, aisle) or a .map grid; by default it is generated
floor:
  locations: null  # of a generated floor; by default a fifth more than the pods
  aisles: null  # of a generated floor; by default it is about square
  stations: null  # of a generated floor; by default one for every three aisles

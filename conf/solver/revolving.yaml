# for scheduling: the two-layer revolving algorithm
name: revolving
threshold: 0.01  # a procedure is skipped if its bound promises a smaller gain
rounds: 50  # the most procedures
patience: 3  # it ends after this many in a row with no gain
moves: 10  # tried for each order line, on the relaxed model
dispatches: 40  # tried for the sequences

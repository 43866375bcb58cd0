# for any problem: its integer program on HiGHS, with a proven bound
name: exact
mps: null  # a file to write the model to, for Gurobi or CPLEX

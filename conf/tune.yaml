defaults:
  - problem: replenishment  # of the generated instances
  - backend: auto  # what runs the search
  - _self_

solver: auto  # the solver to tune, or several to choose among; auto is the instances' default
out: tuning  # the folder for the study and its winner
instance: null  # a folder, a pattern or a list of instance files; by default they are generated
instances: 6  # how many are generated, with seeds that count up from problem.seed
holdout: 0.33  # the share of the instances on which the winner is tested, and not tuned
seeds: 2  # solves of each instance in a trial
trials: 30  # in all, those of earlier runs and other workers included
solve_time: null  # seconds for each solve, after compiling; 2 unless iterations is given
iterations: null  # for each solve
time_limit: null  # seconds for the whole command
workers: 1  # processes, each with its own GPU or share of the cores
seed: 0  # for all random choices
device: auto  # auto, cpu, gpu, or emulated: the CUDA kernels, built for this CPU
progress: true  # show each trial on standard error

#!/usr/bin/env bash
# Looks for a better solver, population and generation length than each problem's defaults.
# Usage: scripts/tune_defaults.sh FOLDER [options of rmfs tune]
set -euo pipefail
out="$1"
shift
while read -r problem sizes; do
  echo "== $problem"
  # shellcheck disable=SC2086
  rmfs tune problem="$problem" $sizes problem.seed=100 instances=4 holdout=0.5 seeds=2 \
    solver=memetic,annealing solver.population=4,8,16 \
    'solver.generation_length=tag(log,interval(10,400))' 'solver.reheat=interval(0.3,1)' \
    trials=14 solve_time=1.5 progress=false out="$out/$problem" "$@" < /dev/null
done << 'SIZES'
replenishment problem.skus=120 problem.pods=40 problem.empty_share=1
grouping problem.skus=200
pod_location problem.pods=100
joint problem.skus=40 problem.pods=20 problem.orders=100
scheduling problem.group=ISG3
SIZES

# What Hydra's launchers see of a sweep. Each run's own options are in its folder.
defaults:
  - _self_
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

run: null
hydra:
  job:
    name: rmfs
  output_subdir: null
  sweep:
    subdir: .

defaults:
  - problem: replenishment  # the kind of instance
  - _self_

out: instance.npz  # a .npz file, or a folder for instance.npz
seed: 0  # for all random choices

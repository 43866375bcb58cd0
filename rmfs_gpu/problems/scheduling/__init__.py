"""Orders, robots, pods and stations for the shortest makespan (Zhen et al. 2023)."""

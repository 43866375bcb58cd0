"""Rivals compiled with Numba: a simulated annealer for each problem, and a tabu search for QAP."""

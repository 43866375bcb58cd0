"""The decisions of `policy=optimised`, for the simulator and for a control system."""

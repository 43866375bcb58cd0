# the best for the device
name: auto

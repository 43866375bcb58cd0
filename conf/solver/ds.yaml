# for replenishment: Li's dedicated storage
name: ds

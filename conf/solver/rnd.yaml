# for replenishment: Li's random storage
name: rnd

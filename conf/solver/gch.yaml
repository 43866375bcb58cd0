# for replenishment: Li's greedy construction
name: gch

# for replenishment: Li's largest correlation storage, which is gch
name: lcs

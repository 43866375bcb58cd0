# for replenishment: Li's VNS with adaptive weights; it has the settings of li_alns
defaults: [li_alns, _self_]
name: avns

# for replenishment: Li's VNS with annealed acceptance; it has the settings of li_alns
defaults: [li_alns, _self_]
name: vns_sa

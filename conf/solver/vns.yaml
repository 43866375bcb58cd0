# for replenishment: Li's variable neighbourhood search; it has the settings of li_alns
defaults: [li_alns, _self_]
name: vns

name: kim
ordering: mean

# for grouping: Kim's reoptimisation, after the similarities have changed
name: kim_reoptimise

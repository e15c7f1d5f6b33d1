"""Monte Carlo studies: users' sweeps and the paper's figures, which share one trial runner.

A study lists trials. `running` measures those that the folder's journal lacks, here or on a Dask
cluster, and the study turns the results into tables and plots.
"""

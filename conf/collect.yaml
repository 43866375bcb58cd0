runs: null  # DIR: a sweep's folder, or any folder with results of rmfs solve under it
out: null  # a .csv or .parquet file; by default DIR/runs.csv
by: null  # columns for the summary, such as solver,problem.pods; by default all settings that vary

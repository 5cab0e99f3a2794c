# Snakemake reads this by itself, for `snakemake` as for `addiv run`.

# The workflow holds a lock of its own, which a killed run does not leave behind.
nolock: true
# Files are written atomically, so one that exists is whole, even if Snakemake never saw it finish.
ignore-incomplete: true
# A file's name holds a hash of the settings, code and data behind it. Snakemake's other triggers
# would only repeat work, such as after the installation has moved.
rerun-triggers: [mtime]
# The default scheduler solves an integer program for each choice of jobs.
scheduler: greedy

"""Studies: the study file, running it, and the bundled examples."""

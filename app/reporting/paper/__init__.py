"""The body of the report: what a trustee reads. It has no internal names, and gives amounts to three digits."""

"""The sections of a study file. Each table in one is a step."""

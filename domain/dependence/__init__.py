"""The joint dynamics of a model's indices."""

"""The verbs, as pure services: fit, simulate, value, hedge."""

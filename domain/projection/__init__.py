"""Scenario sets, and the measures that they are simulated under."""

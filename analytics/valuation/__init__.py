"""From scenarios to cash flows, and from those to present values and the table of outcomes."""

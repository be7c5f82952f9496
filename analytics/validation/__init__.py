"""Try a method on the past, or under other settings."""

"""The nouns: immutable objects that check their own invariants."""

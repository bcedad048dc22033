"""The front ends through which a client reaches a line."""

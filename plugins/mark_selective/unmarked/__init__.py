"""Unclipped exploitation from clipped tags alone."""

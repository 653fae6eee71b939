"""Clipped tags against their unclipped twins."""

"""Fitting the model: whether it can be, with which ridge, and averaged over which terms."""

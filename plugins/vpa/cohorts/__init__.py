"""The model run over every cohort, and the rates that follow."""

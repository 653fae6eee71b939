"""Monte Carlo draws, and the intervals that they give."""

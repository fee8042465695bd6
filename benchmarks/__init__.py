"""Speed, as ratios to baselines in the same run, and the statistical figures too slow to test."""

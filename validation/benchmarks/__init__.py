"""Speed and memory, as ratios to peers timed in the same run: `python -m validation.benchmarks`."""

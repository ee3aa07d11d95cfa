"""A synthetic market, for the demo and the benchmarks."""

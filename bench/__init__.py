"""Benchmarks: an asv suite (`suite`), and scripts that print the figures in docs/performance.md."""

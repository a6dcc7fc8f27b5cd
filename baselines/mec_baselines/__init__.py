"""Analytic policies: each paper's algorithm and baselines, and our own strongest."""

from mec_baselines.catalogue import make, names

__all__ = ["make", "names"]

"""The five papers' results figures and claims, recomputed. One module per paper, over the bench's sweeps."""

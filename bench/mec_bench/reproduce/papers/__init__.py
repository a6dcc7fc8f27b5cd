"""One module per paper: its figures and its claims, as data for the engine one level up."""

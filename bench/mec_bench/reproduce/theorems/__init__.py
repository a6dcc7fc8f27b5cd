"""The papers' theorems and lemmas, tested slot by slot: for each paper, its studies and their claims."""

"""The benchmark: `compare` on every id under one fixed protocol, and a score from the shares of the bound."""

"""What every system shares: parameters, observations, chance, and the Gymnasium shells."""

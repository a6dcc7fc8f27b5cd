"""Laying an experiment out in blocks of episodes, and playing them here or on workers."""

"""The stored folder: the manifest that describes an experiment, and the episodes played so far."""

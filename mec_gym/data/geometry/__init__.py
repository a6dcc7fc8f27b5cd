"""From loose samples to sorted tracks in known units, whatever format they came from."""

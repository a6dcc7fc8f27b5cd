"""What can enter a comparison, and how each entrant is checked, built and called."""

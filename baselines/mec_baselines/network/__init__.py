"""What the bounds and the `lookahead` policies of OORAA and OMORA share."""

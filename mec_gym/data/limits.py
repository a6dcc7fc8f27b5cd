"""Limits on what the readers accept."""

MAX_BYTES = 1_000_000_000
"""Of a file or of a folder's files together, and of the content once unpacked."""
MAX_FILES = 100_000
"""In a folder, a pattern or a zip."""
MAX_LINE_CHARS = 16_000_000
"""Of a line of text (BonnMotion gives a node's whole path on one) or a single piece of XML markup."""
MAX_SAMPLES = 10_000_000
"""Rows (blank ones too) or positions in one file, or in a folder's files together."""
MAX_XML_DEPTH = 64
LARGEST_NUMBER = 1e12
"""Of a coordinate in metres or a time in seconds."""
MAX_GHI_W_PER_M2 = 2500.0
"""Beyond any sunlight measured on the ground, so larger values are fill values or other units."""

"""From a file's bytes to columns: text, headings, numbers and times."""

"""From a path, a folder, an archive or a DataFrame to text, within the limits."""

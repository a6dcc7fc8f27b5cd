"""From text to columns: headers, known layouts, numbers and times."""

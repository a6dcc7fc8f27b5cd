"""Numbers for people: the terminal's tables, the page, LaTeX and figures."""

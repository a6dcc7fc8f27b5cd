"""One module per file format, each ending in a record of sites, a trace or irradiance."""

"""The TOML file, the job that it describes, and the starter examples."""

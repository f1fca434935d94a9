"""The TOML config: its schema, its errors, and the sensors built from it."""

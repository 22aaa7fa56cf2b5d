"""Read and write rule files in TOML."""

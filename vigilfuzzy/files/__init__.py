"""The one place each that decodes text, reads a table and writes a file."""

"""One module for each format of recording, and in `known` the table that recognises them."""

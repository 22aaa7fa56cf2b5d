"""Find recordings, and open them in the one form that the rest of the library uses."""

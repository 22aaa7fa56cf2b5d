"""Recordings as tables of text: one module for each program that writes them."""

"""Argument checks, safe file writing and all that differs between operating systems."""

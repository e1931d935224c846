"""Finds a function's source and bytecode, and says why a function cannot be compiled."""

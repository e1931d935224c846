"""Digests that tell whether a function, or the software under it, has changed."""

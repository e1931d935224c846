"""Runs a `Launch` on the CPU or on a CUDA device."""

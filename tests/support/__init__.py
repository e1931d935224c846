"""Helpers, sample objectives and the CUDA emulator, shared by the tests."""

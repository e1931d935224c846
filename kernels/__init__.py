"""Code that is compiled for the CPU or GPU, in the subset of Python that `language` defines."""

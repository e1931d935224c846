"""An emulated GPU: a stand-in for CuPy, and a process that runs kernels built by g++."""

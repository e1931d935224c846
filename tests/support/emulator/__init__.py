"""A card for machines without one: a stand-in for CuPy, over a process that runs g++'s builds."""

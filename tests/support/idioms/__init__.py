"""Functions as people write them. They are untidy on purpose: do not rewrite one to suit us."""

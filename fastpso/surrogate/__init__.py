"""`surrogate`: a search for costly functions, which fits models to every evaluation so far."""

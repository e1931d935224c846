"""The searches that `cmaes` and `auto` are made of. Each asks and tells like a method."""

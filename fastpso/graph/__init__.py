"""The typed graph that an objective is read into, and its lowering to kernel text."""

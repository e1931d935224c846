"""Splits a function's run at each branch, and merges the paths where they meet."""

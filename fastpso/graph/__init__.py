"""The typed graph that an objective is read into, its passes, and its writing as kernel text.

Each room imports only those before it: core, primitives, arrays, passes, writing.
"""

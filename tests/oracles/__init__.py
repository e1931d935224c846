"""Independent answers to test against: slow, plain NumPy versions of the methods, and peers."""

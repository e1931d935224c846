"""What `fastpso bench`, `fastpso reproduce` and `fastpso doctor` measure."""

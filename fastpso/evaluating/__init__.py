"""Gets points evaluated by Python, here or elsewhere, and loses none that was paid for."""

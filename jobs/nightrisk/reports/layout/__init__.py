"""Tables, charts and tiles, and fitting them to A4 sheets. It knows nothing of risk."""

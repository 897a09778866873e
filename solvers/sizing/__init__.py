"""Methods that size a plant."""

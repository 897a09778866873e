"""Methods that schedule a site."""

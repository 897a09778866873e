"""Digester scheduling: Gim's problem (P) and its extensions."""

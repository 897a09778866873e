"""Plant sizing: Yi's periodic square wave model and its extensions."""

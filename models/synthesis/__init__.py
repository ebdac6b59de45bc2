"""Songs made from nothing but arithmetic, with every hit and beat known."""

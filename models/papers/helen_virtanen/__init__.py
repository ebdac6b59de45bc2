"""Helén and Virtanen 2005: separate drums by factorization and a support vector machine."""

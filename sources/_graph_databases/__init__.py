"""Graph databases. Each is imported alone, so that neither needs the libraries of the other."""

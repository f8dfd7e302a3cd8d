"""Plain frozen values that the other packages hand to each other."""

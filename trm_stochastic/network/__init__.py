"""A scenario compiled to cells and reactions, which every method reads."""

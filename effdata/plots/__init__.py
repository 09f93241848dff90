"""Result in, axes out. Nothing here computes a score."""

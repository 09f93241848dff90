"""Result in, HTML page and report folder out."""

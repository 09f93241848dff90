"""From receptive fields as labs keep them to maps on one screen."""

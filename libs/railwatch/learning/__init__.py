"""Small trainable models, and the plain files that hold their weights."""

"""What libsndfile misses or drops in particular sound formats."""

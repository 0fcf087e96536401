"""The mixer, with a strip for each sound. `partita live` and the window both use it. Private."""

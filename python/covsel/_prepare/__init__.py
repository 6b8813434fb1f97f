"""From a table as people have it to the scores that a network is fitted to."""

"""From a table and keywords to certified fits, here or on a cluster."""

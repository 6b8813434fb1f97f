"""The network of one table: its hidden factors, its edges and its modules."""

"""What a network says beyond its edges: centralities, enriched sets and related traits."""

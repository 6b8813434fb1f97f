"""General statistics: correlation, regression, principal components and Cox's model."""

"""The results as flagged tables, charts and sentences."""

"""The SQL database: schema, views, and one module for each kind of record."""

"""A month's figures for the committee."""

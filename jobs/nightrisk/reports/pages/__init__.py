"""The six pages of the daily report, each as a function from a digest to a section."""

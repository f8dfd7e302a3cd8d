"""The joint model of a book, its covariance forecasts and simulated paths."""

"""The out-of-sample study behind docs/validation.md. Run it with `make study`."""

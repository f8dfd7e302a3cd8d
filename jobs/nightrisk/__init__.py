"""The nightly job. Its commands, configuration and views are public; its modules are not."""

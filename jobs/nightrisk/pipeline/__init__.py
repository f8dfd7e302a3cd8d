"""Each command's steps, in order. Only this package joins its siblings."""

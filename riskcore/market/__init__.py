"""Returns, currency conversion and price quality."""

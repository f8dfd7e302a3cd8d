"""The study of books with bonds, futures, forwards and options."""

"""The built-in client scripts, and the libraries that they share."""

"""Decoding, describing, checking and converting files with the libraries that amcp installs."""

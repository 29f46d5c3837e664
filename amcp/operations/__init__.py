"""What the command line, the dashboard and the API can do with deposits."""

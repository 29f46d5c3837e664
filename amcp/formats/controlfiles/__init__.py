"""The files in metadata/ by which a depositor describes and vouches for a transfer."""

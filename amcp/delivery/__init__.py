"""What was delivered: its entries, its kind, and where each part belongs in a transfer."""

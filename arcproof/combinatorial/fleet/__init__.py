"""The flow networks of the fleet problem."""

"""The REST service around the flexval library."""

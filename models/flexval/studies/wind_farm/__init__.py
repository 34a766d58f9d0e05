"""An onshore wind farm with the right to close."""

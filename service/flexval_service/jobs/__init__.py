"""How requests become runs: at once when quick, as chunks on workers when long."""

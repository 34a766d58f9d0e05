"""Charts, the report page and exports: pure functions of a stored run, never a recomputation."""

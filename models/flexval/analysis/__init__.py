"""Many runs of one request: batches, sweeps and break-evens, for valuations and every study."""

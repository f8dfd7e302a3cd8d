"""From a snapshot of the inputs to results, through riskcore. No I/O."""

"""Both emergency dispatches under AC, as sequences of linear programs that full flows check."""

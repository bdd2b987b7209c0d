"""The AC power flow, with reactive limits and a slack that each island shares out."""

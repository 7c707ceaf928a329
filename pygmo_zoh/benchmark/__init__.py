"""The paper's protocol: runs, their store, metrics and reports."""

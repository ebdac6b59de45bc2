"""The `separate` job: its plan, its Beam graph and its report."""

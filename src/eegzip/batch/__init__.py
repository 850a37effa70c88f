"""One command over many files: plan, run, report."""

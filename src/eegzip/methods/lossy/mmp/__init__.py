"""The mmp method: multiscale pattern matching, for ECG."""

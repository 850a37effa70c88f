"""The .EEGzip file as docs/format.md specifies it. This package knows nothing about EEG."""

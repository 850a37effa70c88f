"""The .EEGzip file, as docs/format.md specifies it. It knows frames, never EEG."""

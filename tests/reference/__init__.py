"""A slow decoder written from docs/format*.md. It shares no code with eegzip."""

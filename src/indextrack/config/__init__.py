"""From conf/ and overrides to checked settings."""
